/* SPDX-License-Identifier: GPL-2.0 */
/* The names that applications and tools use to reach rtor. */
#ifndef RTOR_RTOR_H
#define RTOR_RTOR_H

/* For setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, name, strlen(name)). */
#define RTOR_ALGO_CUBIC "rtor"
#define RTOR_ALGO_RENO "rtor_reno"
#define RTOR_ALGO_BBR "rtor_bbr"
#define RTOR_ALGO_THIN "rtor_thin"
#define RTOR_ALGO_DUP "rtor_dup"

#define RTOR_PIN_DIR "/sys/fs/bpf/rtor"
#define RTOR_PIN_CONFIG "config" /* see config.h */
#define RTOR_PIN_STATS "stats"	 /* see stats.h */

#endif
