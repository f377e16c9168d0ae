/* SPDX-License-Identifier: GPL-2.0 */
/* Order statistics. */
#ifndef RTOR_SORTED_H
#define RTOR_SORTED_H

#include <stdlib.h>

static inline int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

/* Sorts them. */
static inline double percentile(double *values, size_t count, unsigned int percent)
{
	qsort(values, count, sizeof(*values), ascending);
	return values[count * percent / 100];
}

#endif
