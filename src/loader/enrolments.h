/* SPDX-License-Identifier: GPL-2.0 */
/* No cgroup program sees an SCTP association begin, so those attachments are also kept in a map. */
#ifndef RTOR_LOADER_ENROLMENTS_H
#define RTOR_LOADER_ENROLMENTS_H

#include "instance.h"

/* Brings that map, if there is one, in step with the pinned attachments. */
enum status enrolments_update(const struct instance *instance);

#endif
