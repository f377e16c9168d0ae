// SPDX-License-Identifier: GPL-2.0
#include "unit.h"

int main(void)
{
	cmocka_set_message_output(CM_OUTPUT_TAP);
	return !!(test_restart() + test_probe_timer() + test_rules() + test_thin() +
		  test_estimator() + test_wildcard() + test_copies() + test_redundancy() +
		  test_verdict() + test_dsack() + test_brake() + test_bundling() +
		  test_tcp_header() + test_comparison() + test_outage() + test_stock_tcp() +
		  test_sctp_timeout() + test_sctp_windows());
}
