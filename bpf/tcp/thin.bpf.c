// SPDX-License-Identifier: GPL-2.0
/* The algorithm rtor_thin: the same as rtor, with the thin-stream mechanisms. */
#define THIN THIN_ALWAYS
#include "cubic.bpf.c" /* NOLINT(bugprone-suspicious-include) */
