// SPDX-License-Identifier: GPL-2.0
#include "prometheus.h"

#include <stdio.h>
#include <string.h>

#include "base/util.h"

void begin_metric(const char *name, const char *type, const char *help)
{
	printf("# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

/* A cgroup's name is anyone's text, and a label has to be UTF-8. */
void print_label(const char *text)
{
	for (size_t valid = 0; *text; text++, valid -= !!valid) {
		valid = valid ?: utf8_span(text);
		if (!valid)
			printf("%%%02x", (unsigned char)*text);
		else if (strchr("\"\\\n", *text))
			printf("\\%c", *text == '\n' ? 'n' : *text);
		else
			putchar(*text);
	}
}

void print_seconds(__u64 us)
{
	printf("%llu.%06llu\n", us / 1000000, us % 1000000);
}
