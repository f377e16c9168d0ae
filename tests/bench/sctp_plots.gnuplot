# SPDX-License-Identifier: GPL-2.0
set datafile separator ','
set terminal svg size 720,400 font 'sans,12' background 'white' noenhanced
set tmargin 5
set key at screen 0.1, screen 0.99 left top vertical Left reverse autotitle columnheader
set grid linecolor '#dddddd' linetype 1
set border 3
set tics nomirror
set logscale x
set xlabel 'message size (bytes)'
set style data linespoints
set style line 1 linecolor '#666666' pointtype 5 linewidth 2
set style line 2 linecolor '#0072b2' pointtype 7 linewidth 2
set style line 3 linecolor '#666666' pointtype 4 dashtype 2
set style line 4 linecolor '#0072b2' pointtype 6 dashtype 2

set output 'sctp_window.svg'
set xtics (10, 30, 60, 100, 200, 300, 500)
set ylabel 'transmitted over delivered bytes'
plot [8:600] [0.95:] 'sctp_window.csv' using 1:2 title 'stock' linestyle 1, \
	'' using 1:6 title 'sctp_true_rwnd' linestyle 2

set output 'sctp_share.svg'
set xtics (12, 29, 60, 108, 204, 1452)
set ylabel "the small messages' share of the link (%)"
set object rectangle from graph 0, first 45 to graph 1, first 55 behind fillcolor '#eef6ee' fillstyle noborder
beside(rival, at) = strcol(1) eq rival ? column(at) : NaN
plot [10:1800] [30:70] 'sctp_share.csv' using 2:(beside('sctp', 3)) title 'stock, beside SCTP' linestyle 1, \
	'' using 2:(beside('sctp', 4)) title 'sctp_count_headers, beside SCTP' linestyle 2, \
	'' using 2:(beside('reno', 3)) title 'stock, beside TCP Reno' linestyle 3, \
	'' using 2:(beside('reno', 4)) title 'sctp_count_headers, beside TCP Reno' linestyle 4
