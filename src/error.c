// SPDX-License-Identifier: GPL-2.0
#include "error.h"

#include <ctype.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static char message[2 * PATH_MAX];

void error_record(int error, const char *format, ...)
{
	size_t length;
	va_list args;

	if (*message)
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);

	length = strlen(message);
	if (error)
		snprintf(message + length, sizeof(message) - length, ": %s", strerror(error));

	/* The message quotes what the user typed, and must stay one harmless line. */
	for (char *c = message; *c; c++)
		if (iscntrl((unsigned char)*c))
			*c = '?';
}

const char *error_message(void)
{
	return message;
}

void error_forget(void)
{
	*message = '\0';
}
