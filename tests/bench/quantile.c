// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdio.h>

#include "bench.h"
#include "lab/sorted.h"

/* With a 95% interval from the order statistics, as if messages were independent. */
void print_quantile(const double *sorted, size_t count, double q)
{
	double rank = q * (double)count, spread = 1.96 * sqrt(rank * (1 - q));

	for (int i = 0; i < 3; i++)
		printf(",%.1f", sorted[(size_t)fmin(ceil(rank + spread * (int[]){ 0, -1, 1 }[i]),
						    (double)count) -
				       1]);
}

double sort_for_mean(double *values, size_t count)
{
	double sum = 0;

	qsort(values, count, sizeof(double), ascending);
	for (size_t i = 0; i < count; i++)
		sum += values[i];
	return sum / (double)count;
}
