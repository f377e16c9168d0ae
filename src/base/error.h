/* SPDX-License-Identifier: GPL-2.0 */
/* A command that fails prints one sentence: that of the first failure, not of the clean-up. */
#ifndef RTOR_BASE_ERROR_H
#define RTOR_BASE_ERROR_H

#include <errno.h>

#include "util.h"

/* Functions that can fail return one of these, and so does the process. Only append. */
enum status {
	OK = 0,
	FAILED = 1,
	BAD_INPUT = 2,
	NOT_LOADED = 3,
	UNSUPPORTED = 4,
	NOT_PERMITTED = 5,
};

/* Records why the command fails, and evaluates to @status. */
#define fail(status, ...) (error_record(0, __VA_ARGS__), (status))

/* The same for a failed call: the text of errno follows the message. */
#define fail_errno(...) (error_record(errno, __VA_ARGS__), FAILED)

void error_record(int error, const char *format, ...) __printf(2, 3);
const char *error_message(void);
void error_print(void);

/* Puts "file:line: " before the message. */
void error_locate(const char *file, unsigned int line);

/* For a failure that the command can live with. */
void error_forget(void);

#endif
