# SPDX-License-Identifier: GPL-2.0
# The tables of real programs, from programs.csv, and programs.dat for the plot.

function mark(text, missed) { return missed ? "**" text "**" : text }

function tenths(value) { return sprintf("%.1f", value) }

function shown(program, name) { return (program, name) in p99 ? sprintf("%.0f", p99[program, name]) : "-" }

function plotted(program, name) { return " " ((program, name) in p99 ? p99[program, name] : "NaN") }

# With --dup on both ends, p99 is to be near that without loss, and no higher than QUIC's.
function dup_misses(program,    ours) {
	ours = p99[program, "dup-both"]
	return ours > (program == "nginx-new" ? 1.4 : 1.25) * p99[program, "lossless-cubic"] ||
		((program, "QUIC") in p99 && ours > p99[program, "QUIC"])
}

function thin_misses(program) {
	return program == "pgbench" && p99[program, "thin-both"] > p99[program, "lossless-cubic"] + 1.5 * RTT_MS
}

# Without loss, ours is to be within 2% of cubic.
function beside_cubic(program, name,    stock) {
	stock = program SUBSEP "lossless-cubic"
	return mark(tenths(median[program, name]), median[program, name] > 1.02 * median[stock]) ", " \
		mark(tenths(p99[program, name]), p99[program, name] > 1.02 * p99[stock]) " | " \
		mark(tenths(rate[program, name]), rate[program, name] < 0.98 * rate[stock])
}

function loss_row(program) {
	return "| " title[program] " | " shown(program, "lossless-cubic") sprintf(" (%.0f)", median[program, "lossless-cubic"]) \
		" | " shown(program, "cubic") " | " shown(program, tuned[program]) " (" tuned[program] ")" \
		" | " shown(program, "thin-server") " | " mark(shown(program, "thin-both"), thin_misses(program)) \
		" | " shown(program, "dup-server") " | " mark(shown(program, "dup-both"), dup_misses(program)) \
		" | " shown(program, "QUIC") " |"
}

function describe(program, text) {
	programs[++count] = program
	title[program] = text
}

BEGIN {
	RTT_MS = 30
	describe("pgbench", "pgbench, SELECT")
	describe("ssh", "ssh, keystroke echo")
	describe("nginx-1k", "HTTPS, kept alive, 1 kB")
	describe("nginx-4k", "HTTPS, kept alive, 4 kB")
	describe("nginx-new", "HTTPS, new connections")
	describe("http2-1k", "HTTP/2, 1 kB")
	describe("http2-4k", "HTTP/2, 4 kB")
	describe("websocket", "WebSocket push to 50")
}

FNR == 1 { next }

{
	median[$1, $2] = $5 + 0
	p99[$1, $2] = $7 + 0
	rate[$1, $2] = $13 + 0
}

# As in the other tables, a tuned route may resend 1% needlessly.
$2 ~ /^(cubic|linear)/ && ($14 <= 1 || $2 == "cubic") && (!($1 in tuned) || $7 < p99[$1, tuned[$1]]) { tuned[$1] = $2 }

END {
	print "### Real programs: p99 at 2% loss each way\n"
	print "| Program | No loss (median) | cubic | Tuned | `--thin`, server | `--thin`, both | `--dup`, server | `--dup`, both | QUIC |"
	print "|---|--:|--:|--:|--:|--:|--:|--:|--:|"
	for (i = 1; i <= count; i++) {
		if (!((program = programs[i]) in tuned))
			continue
		print loss_row(program)
		print "\"" title[program] "\"" plotted(program, "cubic") plotted(program, tuned[program]) \
			plotted(program, "QUIC") plotted(program, "dup-server") plotted(program, "thin-both") \
			plotted(program, "dup-both") plotted(program, "lossless-cubic") > "programs.dat"
	}

	print "\n### Real programs without loss\n"
	print "| Program | cubic: median, p99 | A second | `--thin`, both | A second | `--dup`, both | A second |"
	print "|---|--:|--:|--:|--:|--:|--:|"
	for (i = 1; i <= count; i++)
		if ((program = programs[i]) in tuned)
			print "| " title[program] " | " beside_cubic(program, "lossless-cubic") " | " \
				beside_cubic(program, "lossless-thin-both") " | " beside_cubic(program, "lossless-dup-both") " |"
	print ""
}
