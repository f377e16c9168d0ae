/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Wire tests play one scene twice, with the kernel's algorithm and with ours, and judge the times
 * of the packets. They run under scripts/sandbox, which names the rtor to test.
 */
#ifndef RTOR_WIRE_H
#define RTOR_WIRE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <json-c/json.h>
#include <rtor/config.h>
#include <rtor/stats.h>

#include "lab/scenes.h"

#define RTOR_LOAD "load ${RTOR_SCTP:+--sctp} --name \"$RTOR_NAME\" --engine \"$RTOR_ENGINE\""
#define RTOR_COMMAND "\"$RTOR\" --pin-dir \"$RTOR_PIN_DIR\" "

/* A test's state says where it runs. Most time packets, and so need a guest's virtual clock. */
enum {
	IS_SLOW = 1, /* `make test` leaves it to `make test-rest` */
	ON_REAL_CLOCK = 2,
};

#define marked_test(name, marks) \
	cmocka_unit_test_prestate_setup_teardown(name, NULL, restore_defaults, &(int){ marks })
#define wire_test(name) marked_test(name, 0)
#define slow_test(name) marked_test(name, IS_SLOW)

/* One for the running kernel. It asserts only what a stall of the machine cannot break. */
#define host_test(name) marked_test(name, ON_REAL_CLOCK)

/* Runs those of an array of tests that belong to $RTOR_PART; see tests/run. */
#define run_group(name, tests) run_selected(name, tests, sizeof(tests) / sizeof(*(tests)))
int run_selected(const char *name, const struct CMUnitTest *tests, size_t count);

/* If set, a pattern for the names of tests or groups. */
extern const char *wanted_tests;
extern bool skips_slow_tests;

/* A struct lab_config with only these set. */
#define AT(rtt, ack_delay)                                              \
	{                                                               \
		.path = {.rtt_ms = (rtt), .ack_delay_ms = (ack_delay) } \
	}

#define assert_between(value, low, high) check_between(value, low, high, #value, __FILE__, __LINE__)

#define UNCOUNTED RTOR_COUNTER_COUNT

struct trial {
	/* Returns the offset of the byte whose retransmission is to be timed. */
	uint32_t (*scene)(struct stream *stream);
	struct lab_config lab;
	const char *prepare; /* a command to run before each play, or NULL */
	const char *base;    /* NULL for cubic */
	const char *variant; /* "thin" for rtor_thin */
	unsigned int after;  /* time the transmission that follows this one; 0 is the first */
};

/* In milliseconds; the first two count from the transmission that was lost. */
struct outcome {
	double resend;
	double ack; /* the last to arrive before the resend: T_earliest */
	double rto; /* as that ACK left it */
	double srtt;
	int state;	     /* TCP_CA_*, likewise */
	double first_of_any; /* the first retransmission of any segment */
};

struct result {
	struct outcome stock, ours;
	uint64_t counter[RTOR_COUNTER_COUNT]; /* what our run added */
};

extern const char *const bases[3];

/* The name of our algorithm on top of @base. */
const char *ours(const char *base);

bool engine_is_kfunc(void);

/* Runs `rtor ARGUMENTS` on the instance under test, or any command, and expects success. */
void rtor(const char *format, ...) __attribute__((format(printf, 1, 2)));
void shell(const char *command);

/* The same in the sender's namespace. What follows starts at the usual phase. */
void rtor_in(struct lab *lab, const char *arguments);

/* Moves this process there, so that its later sockets can be attached to. For guests only. */
#define CGROUP "/sys/fs/cgroup/wire"
void enter_cgroup(void);

/* One of the maps of the instance under test; -1 if it is not there. */
int open_pin(const char *name);

/* Writes to the map, which unlike a command is safe in mid-scene. Loads rtor if need be. */
void set_directly(enum rtor_key key, uint32_t value);

json_object *rtor_report(const char *arguments);

/* Reads the counters and zeroes them. */
void take_counters(uint64_t counter[RTOR_COUNTER_COUNT]);

struct result compare(const struct trial *trial);

/* One figure that a scene measures, with cubic and with rtor_thin. */
struct pair {
	double stock, ours;
};

typedef double measuring_scene(struct stream *stream, int argument);
struct pair beside_cubic(measuring_scene *scene, int argument, const struct lab_config *config);

/* Ours took no longer than 1.05 times stock's milliseconds and a jiffy. */
#define assert_no_later(pair) check_no_later(pair, __FILE__, __LINE__)
void check_no_later(struct pair ms, const char *file, int line);

/* @config with the sender's device hooked, which is Ethernet unless it names another. */
struct lab_config hooked(struct lab_config config);

/* Skips the test unless this program is installed. */
void need_tool(const char *name);

/* How late the kernel's timer wheel may fire a timeout of this many milliseconds. */
double wheel_rounding(double timeout);

/* It left between RTO and RTO + 3 jiffies; with the kfunc engine, + 2 and the wheel's rounding. */
void assert_at_rto(const struct outcome *ours);

/* That, and the control waited a full RTO from the ACK. */
void assert_restarted(const struct result *result);

/* Ours left when the control did, and @reason is counted unless it is UNCOUNTED. */
void assert_as_stock(const struct result *result, enum rtor_counter reason);

unsigned int count_resent(const struct lab *lab);

/* In ms, to the @nth resend of the byte at @offset from the transmission before it. */
double time_to_resend(const struct lab *lab, uint32_t offset, unsigned int nth);

void check_between(double value, double low, double high, const char *what, const char *file,
		   int line);
void skip_because(const char *reason);
int restore_defaults(void **state);

int test_rfc(void);
int test_host(void);
int test_automatic(void);
int test_situations(void);
int test_matrix(void);
int test_thin(void);
int test_overlap(void);
int test_harmless(void);
int test_lossless(void);
int test_outage(void);
int test_live(void);
int test_observe(void);
int test_gain(void);
int test_groups(void);
int test_claims(void);
int test_patterns(void);
int test_copies(void);
int test_young(void);
int test_copies_harmless(void);
int test_copies_own(void);
int test_copies_current(void);
int test_brake(void);
int test_middleboxes(void);
int test_fast_retransmit(void);
int test_fixtures(void);
int test_dsacks(void);
int test_redundancy(void);
int test_flights(void);
int test_redundancy_harmless(void);

#endif
