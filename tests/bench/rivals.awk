# SPDX-License-Identifier: GPL-2.0
# The tables of rtor_dup, from rivals.csv and latency.csv, and rivals.dat for the plot.

function mark(text, missed) { return missed ? "**" text "**" : text }

function cost(cell, name) {
	return sprintf("%.2f, %.0f", packets[cell, name], bytes[cell, name])
}

# Sending twice may be up to 10 ms faster under uniform loss, and must be slower under bursty loss.
function is_beaten(cell,    i, ours) {
	ours = p99[cell, "rtor_dup"]
	for (i = 2; i <= 5; i++)
		if (ours > p99[cell, rival[i]])
			return 1
	return cell ~ /bursty/ ? ours >= p99[cell, "twice"] : ours > p99[cell, "twice"] + 10
}

BEGIN { rivals = split("cubic rtor_thin/copies ENet KCP QUIC twice rtor_dup", rival, " ") }

FNR == 1 { next }

FILENAME == "rivals.csv" {
	cell = $1 ", " $2 " ms, " $3 "%" ($4 == "uniform" ? "" : " " $4) ($5 == "Linux" ? "" : ", " $5)
	if (!seen[cell]++)
		cells[++count] = cell
	p99[cell, $6] = $8 + 0
	packets[cell, $6] = $14
	bytes[cell, $6] = $15
	next
}

{ cell = title() }

$6 == "rtor_thin/copies" { thin[cell] = $9 + 0 }

$6 == "rtor_dup" {
	others++
	faster += $9 < thin[cell]
	if ($9 > thin[cell])
		slower = slower "| " cell " | " thin[cell] " | " $9 " |\n"
}

END {
	header = "| Cell | cubic | Copies | ENet | KCP | QUIC | Twice | rtor_dup |\n|---|--:|--:|--:|--:|--:|--:|--:|"
	print "### Redundancy: p99\n\n" header
	for (c = 1; c <= count; c++) {
		line = "| " cells[c]
		plotted = "\"" cells[c] "\""
		for (i = 1; i <= rivals; i++) {
			line = line " | " mark(p99[cells[c], rival[i]], i == rivals && is_beaten(cells[c]))
			plotted = plotted " " p99[cells[c], rival[i]]
		}
		print line " |"
		print plotted > "rivals.dat"
	}
	print "\n### Redundancy: packets and bytes\n\n" header
	for (c = 1; c <= count; c++) {
		line = "| " cells[c]
		for (i = 1; i <= rivals; i++)
			line = line " | " mark(cost(cells[c], rival[i]), i == rivals && packets[cells[c], rival[i]] > 2 * packets[cells[c], "cubic"])
		print line " |"
	}
	printf "\n### Redundancy in the other cells\n\nIts p99 is below that of copies in %d of %d, and above it in these:\n\n", faster, others
	printf "| Cell | Copies | rtor_dup |\n|---|--:|--:|\n%s", slower
}
