// SPDX-License-Identifier: GPL-2.0
#include "error.h"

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
	make_printable(message);
}

void error_locate(const char *file, unsigned int line)
{
	char cause[sizeof(message)];

	memcpy(cause, message, sizeof(cause));
	error_forget();
	error_record(0, "%s:%u: %s", file, line, cause);
}

const char *error_message(void)
{
	return message;
}

void error_print(void)
{
	fprintf(stderr, "rtor: %s\n", message);
}

void error_forget(void)
{
	*message = '\0';
}
