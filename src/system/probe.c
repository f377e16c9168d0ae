// SPDX-License-Identifier: GPL-2.0
#include "probe.h"

#include <bpf/bpf.h>
#include <linux/capability.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

#include "base/capabilities.h"
#include "base/child.h"

#define KERNEL_BTF "/sys/kernel/btf/vmlinux"

enum status probe_privileges(void)
{
	bool admin = capability_held(CAP_SYS_ADMIN), network = capability_held(CAP_NET_ADMIN);

	if (geteuid() && !(admin && network))
		return fail(NOT_PERMITTED,
			    "this needs root (CAP_SYS_ADMIN and CAP_NET_ADMIN); run it with sudo");
	if (!admin || !network)
		return fail(NOT_PERMITTED,
			    "this needs root with %s%s%s; give this container or service that",
			    admin ? "" : "CAP_SYS_ADMIN", admin || network ? "" : " and ",
			    network ? "" : "CAP_NET_ADMIN");
	return OK;
}

/* Loads a program that only returns, or one that first calls bpf_probe_read_kernel(). */
static bool can_load(bool reads_kernel)
{
	static const struct bpf_insn program[] = {
		{ .code = BPF_ALU64 | BPF_MOV | BPF_X, .dst_reg = 1, .src_reg = 10 },
		{ .code = BPF_ALU64 | BPF_ADD, .dst_reg = 1, .imm = -8 },
		{ .code = BPF_ALU64 | BPF_MOV, .dst_reg = 2, .imm = 8 },
		{ .code = BPF_ALU64 | BPF_MOV, .dst_reg = 3 },
		{ .code = BPF_JMP | BPF_CALL, .imm = BPF_FUNC_probe_read_kernel },
		{ .code = BPF_ALU64 | BPF_MOV, .dst_reg = 0 },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	size_t skip = reads_kernel ? 0 : ARRAY_SIZE(program) - 2;
	int fd = bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, NULL, "GPL", program + skip,
			       ARRAY_SIZE(program) - skip, NULL);

	return fd >= 0 && !close(fd);
}

static bool has_struct(const struct btf *btf, const char *name)
{
	return btf__find_by_name_kind(btf, name, BTF_KIND_STRUCT) > 0;
}

/* The number of arguments that a callback of tcp_congestion_ops takes; -1 if there is none. */
static int callback_arguments(const struct btf *btf, const char *name)
{
	int id = btf__find_by_name_kind(btf, "tcp_congestion_ops", BTF_KIND_STRUCT);
	const struct btf_type *ops = id > 0 ? btf__type_by_id(btf, id) : NULL;

	for (int i = 0; ops && i < btf_vlen(ops); i++) {
		const struct btf_member *member = btf_members(ops) + i;

		if (!strcmp(btf__name_by_offset(btf, member->name_off), name))
			return btf_vlen(
				btf__type_by_id(btf, btf__type_by_id(btf, member->type)->type));
	}
	return -1;
}

static unsigned int find_interface(const struct btf *btf)
{
	if (callback_arguments(btf, "cwnd_event_tx_start") > 0)
		return callback_arguments(btf, "tso_segs") > 0 ? 704 : 701;
	return callback_arguments(btf, "cong_control") == 2 ? 601 : 610;
}

enum status probe_kernel(struct kernel *kernel)
{
	if (!can_load(false))
		return fail(
			NOT_PERMITTED,
			"the bpf() system call is refused here (%s); run rtor on the host, outside any user namespace or seccomp filter",
			strerror(errno));

	kernel->btf = btf__parse(KERNEL_BTF, NULL);
	if (!kernel->btf)
		return fail(
			UNSUPPORTED,
			"the kernel has no readable BTF at " KERNEL_BTF
			"; use one built with CONFIG_DEBUG_INFO_BTF, as distributions' kernels are");

	/* This came with the rewrite that lets BPF set a socket's options as a program can. */
	if (!kernel_has_function(kernel, NULL, "sk_setsockopt"))
		return fail(
			UNSUPPORTED,
			"kernel %s is too old: its BPF congestion control cannot set a socket's least RTO; use Linux 6.1 or later",
			kernel_release());

	if (!has_struct(kernel->btf, "bpf_struct_ops_tcp_congestion_ops"))
		return fail(
			UNSUPPORTED,
			"kernel %s is too old, or lacks CONFIG_BPF_JIT: it has no congestion control in BPF; use a distribution's kernel, 6.1 or later",
			kernel_release());

	if (!can_load(true))
		return fail(
			UNSUPPORTED,
			"kernel lockdown (confidentiality mode) forbids BPF to read when a segment was sent; boot with lockdown=integrity");

	kernel->interface = find_interface(kernel->btf);
	return OK;
}

void kernel_free(struct kernel *kernel)
{
	btf__free(kernel->btf);
	kernel->btf = NULL;
}

bool kernel_has_function(const struct kernel *kernel, const char *module, const char *name)
{
	struct btf *split = module ? btf__load_module_btf(module, kernel->btf) : NULL;
	bool found = btf__find_by_name_kind(split ?: kernel->btf, name, BTF_KIND_FUNC) > 0;

	btf__free(split);
	return found;
}

const char *kernel_release(void)
{
	static struct utsname system;

	uname(&system);
	return system.release;
}

#define VERSION(major, minor, patch) ((major) << 24 | (minor) << 16 | (patch))

/* Debian's and Ubuntu's releases end in .0, and they tell the real version elsewhere. */
static unsigned long upstream_version(void)
{
	unsigned long part[3] = {};
	struct utsname system;
	char signature[128], *text;

	uname(&system);
	if (read_text("/proc/version_signature", signature, sizeof(signature)) &&
	    strrchr(signature, ' '))
		text = strrchr(signature, ' ');
	else if ((text = strstr(system.version, " Debian ")))
		text += strlen(" Debian ");
	else
		text = system.release;
	for_each(number, part) {
		*number = strtoul(text, &text, 10);
		text += *text == '.';
	}
	return VERSION(part[0], part[1], part[2]);
}

/* A kernel that calls itself older than 6.1 and yet runs rtor has years of backports. */
bool kernel_probe_heeds_rto_min(void)
{
	unsigned long version = upstream_version();

	return version < VERSION(6, 1, 0) || version >= VERSION(6, 5, 9) ||
	       (version >= VERSION(6, 1, 60) && version < VERSION(6, 2, 0));
}

/* The coarse clock advances once a jiffy, and needs no kernel config file to say so. */
unsigned int kernel_hz(void)
{
	struct timespec tick;

	clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
	return (1000000000 + tick.tv_nsec / 2) / tick.tv_nsec;
}

bool kernel_has_algorithm(const char *name)
{
	char list[4096];

	return read_text("/proc/sys/net/ipv4/tcp_available_congestion_control", list,
			 sizeof(list)) &&
	       has_word(list, name);
}

void kernel_request_algorithm(const char *name)
{
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);

	setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, name, strlen(name));
	close_fd(&fd);
}

static bool modprobe(const char *name, const char *option)
{
	const char *argv[] = { "/sbin/modprobe", "--use-blacklist", name, option, NULL };
	char nothing[1];

	return child_ask(argv, nothing, sizeof(nothing));
}

/* Whether it worked shows in sysfs. */
void kernel_request_module(const char *name)
{
	modprobe(name, NULL);
}

bool kernel_module_installed(const char *name)
{
	return modprobe(name, "--dry-run");
}
