/* SPDX-License-Identifier: GPL-2.0 */
/* What the module's SCTP files share. */
#ifndef RTOR_KMOD_SCTP_H
#define RTOR_KMOD_SCTP_H

#include <net/sctp/sctp.h>
#include <net/sctp/sm.h>

#include "rtor.h"

/* sctp_alarm.c. Setting one needs the association locked and alive. */
int rtor_alarm_set(struct sctp_association *asoc, u32 timeout);
void rtor_alarm_cancel(const struct sctp_association *asoc);
void rtor_alarms_init(void);
void rtor_alarms_drain(void);

/* sctp_copy.c */
int rtor_copy_send(struct sctp_transport *path);

/* sctp_hooks.c */
DECLARE_PER_CPU(struct rtor_answer, rtor_answer);
void rtor_options_unhook(void);

#endif
