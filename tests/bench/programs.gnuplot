# SPDX-License-Identifier: GPL-2.0
# Each row of programs.dat is a program, and the p99 of these.
array entrant[7] = ['cubic', 'the best tuned route', 'QUIC', '--dup on the server', '--thin on both ends', '--dup on both ends', 'cubic without loss']
array entrant_colour[7] = ['#666666', '#e69f00', '#000000', '#56b4e9', '#d55e00', '#0072b2', '#009e73']
array entrant_shape[7] = [5, 8, 12, 6, 2, 7, 1]
array entrant_size[7] = [0.7, 1.1, 1.1, 1.3, 1.0, 0.7, 1.2]

stats 'programs.dat' using 2 nooutput
set terminal svg size 800,400 font 'sans,12' background 'white' noenhanced
set output 'programs.svg'
set tmargin 5
set key at screen 0.2, screen 0.98 left top vertical maxrows 3 Left reverse samplen 1
set grid xtics ytics linecolor '#dddddd' linetype 1
set border 3
set tics nomirror
set logscale x
set xlabel '99th percentile of latency (ms), at an RTT of 30 ms and 2% loss each way'
set xrange [10:2000]
set xtics (10, 20, 30, 50, 100, 200, 300, 500, 1000, 2000)
set yrange [STATS_records - 0.5:-0.5]
plot for [i = 1:7] 'programs.dat' using (column(i + 1)):0:ytic(1) title entrant[i] \
	with points pointtype entrant_shape[i] pointsize entrant_size[i] linewidth 1.5 linecolor rgb entrant_colour[i]
