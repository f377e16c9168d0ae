/* SPDX-License-Identifier: GPL-2.0 */
/* The SCTP associations that have one of rtor's options on. */
#ifndef RTOR_LOADER_ASSOCIATIONS_H
#define RTOR_LOADER_ASSOCIATIONS_H

#include <internal/association.h>

#include "instance.h"

/* @address is the association's in the kernel, and @on has its WANTS_* flags. */
typedef void association_visitor(__u64 address, __u32 on, void *context);

void associations_each(const struct instance *instance, association_visitor *visit, void *context);

#endif
