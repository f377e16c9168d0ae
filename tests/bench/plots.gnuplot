# SPDX-License-Identifier: GPL-2.0
# Each cell is a row of cells.dat: its title, then p99 and needless % for the five contenders below.
stats 'cells.dat' using 2 nooutput
set terminal svg size 900,1150 font 'sans,12' background 'white' noenhanced
# Fixed places: gnuplot's guess at the width of a text differs from that of the SVG's renderer.
set tmargin 7
set key at screen 0.36, screen 0.99 left top vertical Left reverse samplen 1
set grid xtics ytics linecolor '#dddddd' linetype 1
set border 3
set tics nomirror
set yrange [STATS_records - 0.5:-0.5]

array name[5] = ['cubic', 'cubic, linear timeouts, rto_min 8 ms', 'rtor_thin/bpf', 'rtor_thin/kfunc', 'rtor_thin, held copies']
array colour[5] = ['#666666', '#e69f00', '#0072b2', '#009e73', '#d55e00']
array shape[5] = [5, 8, 6, 7, 2]
array size[5] = [0.7, 1.2, 1.1, 0.6, 1.0]

set output 'p99.svg'
set xlabel '99th percentile of delivery latency (ms)'
set logscale x
plot for [i = 1:5] 'cells.dat' using (column(i + 1)):0:ytic(1) title name[i] \
	with points pointtype shape[i] pointsize size[i] linewidth 1.5 linecolor rgb colour[i]

set output 'needless.svg'
set xlabel 'needless retransmissions (% of segments sent; below 0.01 shown as 0.01)'
set xrange [0.007:150]
plot for [i = 1:5] 'cells.dat' using (column(i + 6) > 0.01 ? column(i + 6) : 0.01):0:ytic(1) title name[i] \
	with points pointtype shape[i] pointsize size[i] linewidth 1.5 linecolor rgb colour[i]

# Each row of rivals.dat is a cell's title, and the p99 of these.
array rival[7] = ['cubic', 'rtor_thin, held copies', 'ENet', 'KCP', 'QUIC', 'cubic, every packet twice', 'rtor_dup']
array rival_colour[7] = ['#666666', '#d55e00', '#e69f00', '#009e73', '#000000', '#cc79a7', '#0072b2']
array rival_shape[7] = [5, 2, 8, 10, 12, 6, 7]
array rival_size[7] = [0.7, 1.0, 1.1, 1.1, 1.1, 1.3, 0.7]

set autoscale xy
stats 'rivals.dat' using 2 nooutput
set terminal svg size 800,520 font 'sans,12' background 'white' noenhanced
set output 'rivals.svg'
set tmargin 5
set key maxrows 3 at screen 0.1, screen 0.98
set xlabel '99th percentile of delivery latency (ms)'
set yrange [STATS_records - 0.5:-0.5]
plot for [i = 1:7] 'rivals.dat' using (column(i + 1)):0:ytic(1) title rival[i] \
	with points pointtype rival_shape[i] pointsize rival_size[i] linewidth 1.5 linecolor rgb rival_colour[i]
