/* SPDX-License-Identifier: GPL-2.0 */
/* Matching a name against a pattern with * and ?, a character at a time, as a pure function. */
#ifndef RTOR_ENROL_WILDCARD_H
#define RTOR_ENROL_WILDCARD_H

#include <linux/types.h>

enum wildcard_verdict {
	WILDCARD_OPEN,
	WILDCARD_MATCHES,
	WILDCARD_DIFFERS
};

/* Starts as all zeroes. */
struct wildcard {
	__u32 pattern_at, name_at;
	__u32 after_star; /* in the pattern; 0 before the first */
	__u32 star_end;	  /* in the name: where what that star stands for ends, so far */
};

/* Takes the characters at the two places, and moves on. */
static inline enum wildcard_verdict wildcard_step(struct wildcard *match, char wanted, char found)
{
	if (wanted == '*') {
		match->after_star = ++match->pattern_at;
		match->star_end = match->name_at;
	} else if (!found) {
		return wanted ? WILDCARD_DIFFERS : WILDCARD_MATCHES;
	} else if (wanted == found || wanted == '?') {
		match->pattern_at++;
		match->name_at++;
	} else if (match->after_star) {
		match->pattern_at = match->after_star;
		match->name_at = ++match->star_end;
	} else {
		return WILDCARD_DIFFERS;
	}
	return WILDCARD_OPEN;
}

#endif
