# SPDX-License-Identifier: GPL-2.0
# Markdown tables from the SCTP benchmarks' CSV files.

function against(value, base) { return sprintf("%s (%.3f)", value, value / base) }

# A group's mean, p99 and maximum, from its first column.
function group(at) { return $at ? sprintf("%.0f / %.0f / %.0f", $(at + 1), $(at + 2), $(at + 5)) : "-" }

FNR == 1 { next }

FILENAME == "sctp_latency.csv" {
	if ($2 == "stock") {
		stock = $7
		printf("%s#### Latency, with %s SACKs\n\n", FNR > 2 ? "\n" : "", $1)
		printf("Of %d messages, stock lost %d once, %d twice and %d three times.\n\n", $5, $11, $17, $23)
		print "| | Mean | p99 | Of stock's | First | Second | Third | Needless % | Extra chunks % |"
		print "|---|--:|--:|--:|--:|--:|--:|--:|--:|"
	}
	printf("| %s | %s | %s (%s–%s) | %.2f | %s | %s | %s | %s | %s |\n", $2, $6, $7, $8, $9, $7 / stock,
		group(11), group(17), group(23), $3, $4)
}

FILENAME == "sctp_lossless.csv" {
	if (FNR == 2) {
		print "\n#### Without loss\n"
		print "| Application | stock | Both options | `sctp_true_rwnd` | `sctp_count_headers` |"
		print "|---|--:|--:|--:|--:|"
	}
	if ($2 == "stock")
		printf("| %s |", $1)
	printf(" %.0f ms, %d / %d |%s", $3, $4, $5, $2 == "sctp_count_headers" ? "\n" : "")
}

FILENAME == "sctp_fairness.csv" {
	if ($1 == "stock") {
		split($0, base, ",")
		print "\n#### Fairness of thin associations\n"
		print "| Beside | One thin association | 100 thin ones | One greedy one |\n|---|--:|--:|--:|"
		print "| stock | " $2 " | " $3 " | " $4 " |"
	} else {
		print "| " $1 " | " against($2, base[2]) " | " against($3, base[3]) " | " against($4, base[4]) " |"
	}
}

FILENAME == "sctp_window.csv" {
	if (FNR == 2) {
		print "\n#### A true receive window\n"
		print "| Message | Slow reader, stock | Ours | Fast reader at 5 Mbit/s, stock | Ours | Without a limit, stock | Ours |"
		print "|--:|--:|--:|--:|--:|--:|--:|"
	}
	print "| " $1 " | " $2 " | " $6 " | " $4 " | " against($8, $4) " | " $5 " | " against($9, $5) " |"
}

FILENAME == "sctp_share.csv" {
	if (!($2 in seen))
		sizes[++count] = seen[$2] = $2
	share[$1, $2] = $3 " | " $4
}

END {
	print "\n#### Headers in the congestion window\n"
	print "| Message | Beside SCTP, stock | Ours | Beside TCP Reno, stock | Ours |\n|--:|--:|--:|--:|--:|"
	for (i = 1; i <= count; i++)
		print "| " sizes[i] " | " share["sctp", sizes[i]] " | " share["reno", sizes[i]] " |"
}
