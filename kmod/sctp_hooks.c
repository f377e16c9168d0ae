// SPDX-License-Identifier: GPL-2.0
/*
 * BPF cannot give SCTP socket options of its own. So probes on its setsockopt() and getsockopt()
 * call an empty function for a program to attach to. They are planted only on request, and change
 * nothing while no program answers.
 *
 * A cgroup's sockopt programs could serve the options too. But the kernel then copies in every
 * option of every socket, which fails for those that take no buffer, such as AF_ALG's.
 */
#include <linux/kprobes.h>

#include "sctp.h"

void rtor_sctp_on_option(struct rtor_answer *answer, struct sock *sk, struct sctp_association *asoc,
			 int name, int value);

/*
 * Sets an option to 0 or 1, or reads it, for @asoc or else for the socket's future associations.
 * The answer is the option's value or an error. Weak, so that the compiler keeps the calls.
 */
__weak noinline void rtor_sctp_on_option(struct rtor_answer *answer, struct sock *sk,
					 struct sctp_association *asoc, int name, int value)
{
}

DEFINE_PER_CPU(struct rtor_answer, rtor_answer);

static int ask(struct sock *sk, struct sctp_association *asoc, int name, int value)
{
	struct rtor_answer *answer;

	/* The kernel skips a program that is still running on this CPU for a preempted task. */
	local_bh_disable();
	answer = this_cpu_ptr(&rtor_answer);
	answer->value = -ENOPROTOOPT;
	rtor_sctp_on_option(answer, sk, asoc, name, value);
	value = answer->value;
	local_bh_enable();
	return value;
}

/*
 * Which association an id means, by the rules of RFC 6458; NULL if it means none in particular.
 * Only a one-to-many socket heeds the id, and a listener's children are not its own.
 */
static struct sctp_association *find_association(struct sock *sk, sctp_assoc_t id)
{
	struct sctp_association *asoc;

	if (!sctp_style(sk, UDP) && sctp_sstate(sk, LISTENING))
		return NULL;
	list_for_each_entry(asoc, &sctp_sk(sk)->ep->asocs, asocs)
		if (!sctp_style(sk, UDP) || (id > SCTP_ALL_ASSOC && asoc->assoc_id == id))
			return asoc;
	return sctp_style(sk, UDP) && (u32)id > SCTP_ALL_ASSOC ? ERR_PTR(-EINVAL) : NULL;
}

static int set_locked(struct sock *sk, int name, sctp_assoc_t id, bool on)
{
	struct sctp_association *asoc = find_association(sk, id);
	int result = 0;

	if (IS_ERR(asoc))
		return PTR_ERR(asoc);
	if (asoc)
		result = ask(sk, asoc, name, on);
	if (!sctp_style(sk, UDP))
		id = SCTP_FUTURE_ASSOC;

	if (result >= 0 && (id == SCTP_FUTURE_ASSOC || id == SCTP_ALL_ASSOC))
		result = ask(sk, NULL, name, on);
	if (id == SCTP_CURRENT_ASSOC || id == SCTP_ALL_ASSOC)
		list_for_each_entry(asoc, &sctp_sk(sk)->ep->asocs, asocs)
			result = result < 0 ? result : ask(sk, asoc, name, on);
	return min(result, 0);
}

static int get_locked(struct sock *sk, int name, sctp_assoc_t id)
{
	struct sctp_association *asoc = find_association(sk, id);

	if (IS_ERR(asoc) || (!asoc && sctp_style(sk, UDP) && id != SCTP_FUTURE_ASSOC))
		return -EINVAL;
	return ask(sk, asoc, name, RTOR_OPTION_GET);
}

static int write_option(struct sock *sk, int name, sockptr_t optval, unsigned int optlen)
{
	struct sctp_assoc_value option;
	int err;

	if (optlen != sizeof(option))
		return -EINVAL;
	if (copy_from_sockptr(&option, optval, sizeof(option)))
		return -EFAULT;
	lock_sock(sk);
	err = set_locked(sk, name, option.assoc_id, option.assoc_value);
	release_sock(sk);
	return err;
}

static int read_option(struct sock *sk, int name, char __user *optval, int __user *optlen)
{
	struct sctp_assoc_value option;
	int length, value;

	if (get_user(length, optlen))
		return -EFAULT;
	if (length < (int)sizeof(option))
		return -EINVAL;
	if (copy_from_user(&option, optval, sizeof(option)))
		return -EFAULT;
	lock_sock(sk);
	value = get_locked(sk, name, option.assoc_id);
	release_sock(sk);
	if (value < 0)
		return value;

	option.assoc_value = value;
	if (put_user(sizeof(option), optlen) || copy_to_user(optval, &option, sizeof(option)))
		return -EFAULT;
	return 0;
}

/* These two run in place of sctp_setsockopt() and sctp_getsockopt(), with divert()'s reference. */
static int diverted_setsockopt(struct sock *sk, int level, int name, sockptr_t optval,
			       unsigned int optlen)
{
	int err = ask(sk, NULL, name, RTOR_OPTION_GET);

	err = err < 0 ? err : write_option(sk, name, optval, optlen);
	module_put(THIS_MODULE);
	return err;
}

static int diverted_getsockopt(struct sock *sk, int level, int name, char __user *optval,
			       int __user *optlen)
{
	int err = ask(sk, NULL, name, RTOR_OPTION_GET);

	err = err < 0 ? err : read_option(sk, name, optval, optlen);
	module_put(THIS_MODULE);
	return err;
}

static struct kprobe set_probe, get_probe;

static int divert(struct kprobe *probe, struct pt_regs *regs)
{
	int level = regs_get_kernel_argument(regs, 1), name = regs_get_kernel_argument(regs, 2);

	if (level != SOL_SCTP || name < RTOR_FIRST_SCTP_OPTION || name > RTOR_LAST_SCTP_OPTION ||
	    !try_module_get(THIS_MODULE))
		return 0;
	instruction_pointer_set(regs, probe == &set_probe ? (unsigned long)diverted_setsockopt :
							    (unsigned long)diverted_getsockopt);
	return 1;
}

/* Without one, a probe may be optimised into a jump, which ignores a new instruction pointer. */
static void after_divert(struct kprobe *probe, struct pt_regs *regs, unsigned long flags)
{
}

static struct kprobe *option_probes[] = { &set_probe, &get_probe };
static bool hooked;

/* A probe that has been registered once must be filled in afresh. */
static int hook(void)
{
	int err;

	set_probe = (struct kprobe){ .symbol_name = "sctp_setsockopt",
				     .pre_handler = divert,
				     .post_handler = after_divert };
	get_probe = set_probe;
	get_probe.symbol_name = "sctp_getsockopt";

	err = register_kprobes(option_probes, ARRAY_SIZE(option_probes));
	hooked = !err;
	return err;
}

void rtor_options_unhook(void)
{
	if (!hooked)
		return;
	unregister_kprobes(option_probes, ARRAY_SIZE(option_probes));
	hooked = false;

	/* A diverted call runs a few more instructions here after dropping its reference. */
	synchronize_rcu_tasks();
}

/* Only once the module is live: a load that failed later would leave the probes behind. */
static int hook_on_request(const char *value, const struct kernel_param *parameter)
{
	bool on;

	if (kstrtobool(value, &on) || !on || THIS_MODULE->state != MODULE_STATE_LIVE)
		return -EINVAL;
	if (hooked && kprobe_gone(&set_probe))
		rtor_options_unhook();
	return hooked ? 0 : hook();
}

static const struct kernel_param_ops on_request = { .set = hook_on_request, .get = param_get_bool };
module_param_cb(sctp, &on_request, &hooked, 0644);
