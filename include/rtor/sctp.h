/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Socket options at IPPROTO_SCTP, for a struct sctp_assoc_value whose non-zero value means on.
 * Unless `rtor load --sctp` has been run, they fail with ENOPROTOOPT.
 */
#ifndef RTOR_SCTP_H
#define RTOR_SCTP_H

/* RTO Restart: RFC 7765, section 7.2. */
#define SCTP_RTO_RESTART 7765

/* While the association is thin: a 200 ms minimum RTO, linear timeouts, early fast retransmit. */
#define SCTP_THIN_STREAM 7766

#endif
