// SPDX-License-Identifier: GPL-2.0
/*
 * For LD_PRELOAD: makes one bpf() call fail with EIO, or with FAULT=kill ends the process there,
 * and then creates the file $FAULT_MADE. It is the call that would make change number $FAULT_AT to
 * the pins or their maps. Other calls are not counted, as their number depends on what else the
 * machine has loaded.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/bpf.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_due(enum bpf_cmd command)
{
	static bool at_the_pins;
	static long changes;

	at_the_pins |= command == BPF_OBJ_PIN || command == BPF_OBJ_GET;
	if (command != BPF_OBJ_PIN && command != BPF_MAP_UPDATE_ELEM &&
	    command != BPF_MAP_DELETE_ELEM)
		return false;
	return at_the_pins && ++changes == strtol(getenv("FAULT_AT") ?: "", NULL, 10);
}

long syscall(long number, ...)
{
	long (*real)(long, ...) = dlsym(RTLD_NEXT, "syscall");
	long arg[6];
	va_list args;

	va_start(args, number);
	for (int i = 0; i < 6; i++)
		arg[i] = va_arg(args, long);
	va_end(args);

	if (number != SYS_bpf || !is_due((enum bpf_cmd)arg[0]))
		return real(number, arg[0], arg[1], arg[2], arg[3], arg[4], arg[5]);

	close(creat(getenv("FAULT_MADE") ?: "", 0600));
	if (!strcmp(getenv("FAULT") ?: "", "kill"))
		raise(SIGKILL);
	errno = EIO;
	return -1;
}
