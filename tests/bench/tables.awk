# SPDX-License-Identifier: GPL-2.0
# Markdown tables from the benchmark's CSV files, and cells.dat for the plots.

function ratio(value, base) { return base && value ? sprintf("%.3f", value / base) : "-" }

# Bold marks a missed target.
function mark(text, missed) { return missed ? "**" text "**" : text }

function ours(cell, name, allowed,    share) {
	share = best[cell] ? p99[cell, name] / best[cell] : 0
	return mark(p99[cell, name], share > allowed) " | " needless[cell, name]
}

function held(cell,    name, rival) {
	name = "rtor_thin/copies"
	rival = p99[cell, "rtor_thin/kfunc"]
	rival = best[cell] && best[cell] < rival ? best[cell] : rival
	return mark(p99[cell, name], p99[cell, name] > 1.02 * rival) " | " \
		needless_copies[cell, name] " (" needless[cell, name] ")"
}

function no_later(ms, cell, name) { return mark(ms[cell, name], ms[cell, name] > 1.05 * ms[cell, "cubic"] + 4) }

function latency(cell, name) { return no_later(mean, cell, name) ", " no_later(p99, cell, name) }

function beside_cubic(cell, name) {
	return latency(cell, name) " | " \
		mark(ratio(sent[cell, name], sent[cell, "cubic"]) ", " ratio(received[cell, name], received[cell, "cubic"]),
			sent[cell, name] + received[cell, name] > 1.02 * (sent[cell, "cubic"] + received[cell, "cubic"]))
}

function plotted(figure, cell) {
	return " " figure[cell, "cubic"] " " figure[cell, "linear+8ms"] " " figure[cell, "rtor_thin/bpf"] \
		" " figure[cell, "rtor_thin/kfunc"] " " figure[cell, "rtor_thin/copies"]
}

# One and a half round trips, and the time that the peer may take to answer.
function limit_row(cell,    limit) {
	limit = 1.5 * $2 + ($5 > 0 ? $5 : 0)
	return "| " cell " | " limit " | " mark($9, $9 > 1.05 * limit + 1) " | " $12 " |\n"
}

FNR == 1 { next }

FILENAME == "copy_cost.csv" {
	other[FILENAME] = other[FILENAME] "| " $1 " | " $2 " | " $3 " | " ($3 - $2) " (" ratio($3, $2) ") |\n"
	next
}

# Each path's rows are cubic's, the best fixed rto_min's, and then ours.
FILENAME == "rough.csv" {
	if ($2 == "cubic") {
		stock_needless = $3
		rough = rough "\n| " $1 " | " $3 ", " $4 " (" $5 ") |"
	} else if ($2 ~ /^rto_min/) {
		fixed_ms = $4
		rough = rough " " substr($2, 9) ": " $3 ", " $4 " |"
	} else {
		rough = rough " " mark($3, $3 > stock_needless + 2) ", " mark($4, $4 > 1.4 * fixed_ms) " (" $5 ") |"
	}
	next
}

FILENAME == "redis.csv" {
	other[FILENAME] = other[FILENAME] sprintf("| %s | %.0f | %.1f | %.1f | %.1f | %.1f |\n", $1, $2, $5, $6, $7, $8)
	next
}

FILENAME == "latency.csv" && !$3 {
	cell = title()
	if (!seen[cell]++)
		lossless[++lossless_count] = cell
	mean[cell, $6] = $8 + 0
	p99[cell, $6] = $9 + 0
	sent[cell, $6] = $19
	received[cell, $6] = $20
	next
}

FILENAME == "latency.csv" {
	cell = title()
	if (!seen[cell]++)
		cells[++count] = cell
	p99[cell, $6] = $9 + 0
	needless[cell, $6] = $16 + 0
	needless_copies[cell, $6] = $22 + 0
	if ($6 == "rtor_thin/copies" && ($1 ~ /^(lone|twenty)$/ || $1 $2 $3 $4 == "paper1005uniform"))
		limits = limits limit_row(cell)
	if ($6 !~ /^rtor/ && $16 <= 1 && (!best[cell] || $9 < best[cell])) {
		best[cell] = $9 + 0
		peer[cell] = $6
	}
	next
}

$1 == "cubic" { split($0, base, ",") }
{
	line = "| " $1
	for (i = 2; i <= NF; i++)
		line = line " | " $i ($1 == "cubic" ? "" : " (" ratio($i, base[i]) ")")
	other[FILENAME] = other[FILENAME] line " |\n"
}

END {
	print "### Summary\n"
	print "| Cell | cubic | Best peer | Its p99 | rtor_thin/bpf | Needless % | rtor_thin/kfunc | Needless % | Copies | Needless % |"
	print "|---|--:|---|--:|--:|--:|--:|--:|--:|--:|"
	for (i = 1; i <= count; i++) {
		cell = cells[i]
		print "| " cell " | " p99[cell, "cubic"] " | " (best[cell] ? peer[cell] " | " best[cell] : "none | -") \
			" | " ours(cell, "rtor_thin/bpf", 1.1) " | " ours(cell, "rtor_thin/kfunc", 1) " | " held(cell) " |"
		printf("\"%s\"%s%s\n", cell, plotted(p99, cell), plotted(needless, cell)) > "cells.dat"
	}

	print "\n### Held copies and the limit\n\n| Cell | Limit | p99 | p99.9 |\n|---|--:|--:|--:|"
	printf "%s", limits
	print "\n### Rough paths\n\n| Path | cubic | Best fixed `rto_min` | rtor_thin/bpf | rtor_thin/kfunc | Copies |"
	print "|---|--:|--:|--:|--:|--:|" rough
	print "\n### Redis\n\n| | Requests a second | p50 | p95 | p99 | Slowest |\n|---|--:|--:|--:|--:|--:|"
	printf "%s", other["redis.csv"]

	print "\n### Without loss\n"
	print "| Cell | cubic: mean, p99 | Packets sent, received | rtor_thin/bpf | Packets | rtor_thin/kfunc | Packets | Copies | Packets |"
	print "|---|--:|--:|--:|--:|--:|--:|--:|--:|"
	for (i = 1; i <= lossless_count; i++) {
		cell = lossless[i]
		print "| " cell " | " latency(cell, "cubic") " | " sent[cell, "cubic"] ", " received[cell, "cubic"] \
			" | " beside_cubic(cell, "rtor_thin/bpf") " | " beside_cubic(cell, "rtor_thin/kfunc") \
			" | " beside_cubic(cell, "rtor_thin/copies") " |"
	}

	print "\n### Fairness\n\n| Beside | One thin flow | 100 thin flows | One greedy flow | p99 of the 100 |\n|---|--:|--:|--:|--:|"
	print other["fairness.csv"]
	print "### Instructions\n\n| | Round trip, 100 connections | Round trip, 10,000 | 1 MiB of bulk |\n|---|--:|--:|--:|"
	print other["instructions.csv"]
	print "### Instructions for held copies\n\n| | Not hooked | Hooked | More |\n|---|--:|--:|--:|"
	print other["copy_cost.csv"]
	print "### Nanoseconds on the host\n\n| | Round trip | 1 MiB of bulk |\n|---|--:|--:|"
	print other["nanoseconds.csv"]
}
