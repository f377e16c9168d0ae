# SPDX-License-Identifier: GPL-2.0
# The name that every table gives to the cell in a row of latency.csv.

function title(    receiver) {
	receiver = $21 != "Linux" ? ", " $21 : $5 > 0 ? ", ACK delay " $5 " ms" : $5 ? ", prompt ACKs" : ""
	return $1 ", " $2 " ms, " $3 "%" ($4 == "uniform" ? "" : " " $4) receiver
}
