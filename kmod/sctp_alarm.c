// SPDX-License-Identifier: GPL-2.0
/*
 * An alarm is a timer of our own for an association, so that none of the kernel's has to be moved.
 * When it rings, it locks the association and calls an empty function for a program to attach to.
 */
#include <linux/delay.h>
#include <linux/hash.h>

#include "sctp.h"

#define BUCKET_BITS 12

/* It holds a reference to its association, and exists only while it is pending or ringing. */
struct sctp_alarm {
	struct hlist_node node;
	struct timer_list timer;
	struct sctp_association *asoc;
	unsigned int users; /* one while the timer is pending, and one while its handler runs */
};

/* The lock also guards the users and the timer of each alarm in the bucket. */
static struct bucket {
	spinlock_t lock;
	struct hlist_head alarms;
} buckets[1 << BUCKET_BITS];

static atomic_t alarm_count;

void rtor_sctp_on_alarm(struct sctp_association *asoc);

/* Weak, so that the compiler keeps the call. */
__weak noinline void rtor_sctp_on_alarm(struct sctp_association *asoc)
{
}

static struct bucket *lock_bucket(const struct sctp_association *asoc)
{
	struct bucket *bucket = &buckets[hash_ptr(asoc, BUCKET_BITS)];

	spin_lock_bh(&bucket->lock);
	return bucket;
}

static struct sctp_alarm *find(struct bucket *bucket, const struct sctp_association *asoc)
{
	struct sctp_alarm *alarm;

	hlist_for_each_entry(alarm, &bucket->alarms, node)
		if (alarm->asoc == asoc)
			return alarm;
	return NULL;
}

static void ring_within(struct sctp_alarm *alarm, u32 timeout)
{
	if (!timer_reduce(&alarm->timer, jiffies + timeout))
		alarm->users++;
}

/*
 * SCTP does not export the function that drops a reference. If ours is the last, the association
 * has ended, and all that the handler of one of its timers then does is drop one.
 */
static void release_association(struct sctp_association *asoc)
{
	struct timer_list *timer = &asoc->timers[SCTP_EVENT_TIMEOUT_SACK];

	if (!refcount_dec_not_one(&asoc->base.refcnt))
		timer->function(timer);
}

static void put_and_unlock(struct sctp_alarm *alarm, struct bucket *bucket)
{
	bool last = !--alarm->users;

	if (last)
		hlist_del(&alarm->node);
	spin_unlock_bh(&bucket->lock);
	if (!last)
		return;
	release_association(alarm->asoc);
	kfree(alarm);
	atomic_dec(&alarm_count);
}

static void ring(struct timer_list *timer)
{
	struct sctp_alarm *alarm = container_of(timer, struct sctp_alarm, timer);
	struct sctp_association *asoc = alarm->asoc;
	struct bucket *bucket;
	struct sock *sk;
	bool busy;

	/* Accept and peel-off move an association to another socket; RCU keeps the old one. */
	rcu_read_lock();
	sk = READ_ONCE(asoc->base.sk);
	bh_lock_sock(sk);
	busy = sock_owned_by_user(sk) || sk != asoc->base.sk;
	if (!busy && !asoc->base.dead)
		rtor_sctp_on_alarm(asoc);
	bh_unlock_sock(sk);
	rcu_read_unlock();

	bucket = lock_bucket(asoc);
	if (busy && !READ_ONCE(asoc->base.dead))
		ring_within(alarm, 0);
	put_and_unlock(alarm, bucket);
}

static struct sctp_alarm *create(struct bucket *bucket, struct sctp_association *asoc)
{
	struct sctp_alarm *alarm = kzalloc(sizeof(*alarm), GFP_ATOMIC | __GFP_NOWARN);

	if (!alarm)
		return NULL;
	refcount_inc(&asoc->base.refcnt);
	alarm->asoc = asoc;
	timer_setup(&alarm->timer, ring, 0);
	hlist_add_head(&alarm->node, &bucket->alarms);
	atomic_inc(&alarm_count);
	return alarm;
}

int rtor_alarm_set(struct sctp_association *asoc, u32 timeout)
{
	struct bucket *bucket = lock_bucket(asoc);
	struct sctp_alarm *alarm = find(bucket, asoc) ?: create(bucket, asoc);

	if (alarm)
		ring_within(alarm, timeout);
	spin_unlock_bh(&bucket->lock);
	return alarm ? 0 : -ENOMEM;
}

void rtor_alarm_cancel(const struct sctp_association *asoc)
{
	struct bucket *bucket = lock_bucket(asoc);
	struct sctp_alarm *alarm = find(bucket, asoc);

	if (alarm && timer_delete(&alarm->timer))
		put_and_unlock(alarm, bucket);
	else
		spin_unlock_bh(&bucket->lock);
}

void __init rtor_alarms_init(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(buckets); i++)
		spin_lock_init(&buckets[i].lock);
}

/* Every program that can set an alarm holds the module, so by now none is left to set another. */
void rtor_alarms_drain(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(buckets); i++) {
		struct sctp_alarm *alarm;

		spin_lock_bh(&buckets[i].lock);
		hlist_for_each_entry(alarm, &buckets[i].alarms, node)
			ring_within(alarm, 0);
		spin_unlock_bh(&buckets[i].lock);
	}
	while (atomic_read(&alarm_count))
		msleep(1);

	/* The last handler still has to return. */
	synchronize_rcu();
}
