// SPDX-License-Identifier: GPL-2.0
#include "conffile.h"

#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "keys.h"
#include "list.h"

#define BLANKS " \t"
#define NO_BREAK_SPACE "\xc2\xa0"
#define UTF8_BOM "\xef\xbb\xbf"

struct parser {
	struct conffile *file;
	const char *instance_name;
	cgroup_namer *name_cgroup;
	const char *rest; /* of the text */
	unsigned int line;
	enum {
		IN_BODY,
		AFTER_HEADER,
		AT_SECTION_START
	} place;
	struct rules *rules; /* of the [attach] section that we are in, or NULL */
	bool has_sctp, has_thin, has_dup;
	enum status status;
};

static enum status read_bytes(const char *path, bool optional, char text[CONFFILE_MAX_BYTES + 2])
{
	FILE *stream = fopen(path, "re");
	size_t size = stream ? fread(text, 1, CONFFILE_MAX_BYTES + 1, stream) : 0;
	int error = !stream || ferror(stream) ? errno : 0;

	if (stream)
		fclose(stream);
	text[size] = '\0';
	if (error && !(optional && error == ENOENT))
		return fail(BAD_INPUT, "cannot read %s: %s", path, strerror(error));
	if (size > CONFFILE_MAX_BYTES)
		return fail(BAD_INPUT, "%s is larger than the limit of %d bytes; shorten it", path,
			    CONFFILE_MAX_BYTES);

	if (has_prefix(text, "\xff\xfe") || has_prefix(text, "\xfe\xff") ||
	    (size > 1 && strlen(text) < 2))
		return fail(BAD_INPUT, "%s:1: the file is in UTF-16 or UTF-32; save it as UTF-8",
			    path);
	if (strlen(text) < size) {
		unsigned int line = 1;

		for (; *text; text++)
			line += *text == '\n';
		return fail(BAD_INPUT, "%s:%u: a NUL byte; save the file as UTF-8 text", path,
			    line);
	}
	return OK;
}

/*
 * Feeds inih. It reports no section by itself, nor two of one name, so each header is followed by
 * an entry of our own that does.
 */
static char *next_line(char *line, int size, void *context)
{
	struct parser *parser = context;
	const char *text = parser->rest + strspn(parser->rest, BLANKS);
	int length = strcspn(text, "\r\n");

	if (parser->place == AFTER_HEADER) {
		parser->place = AT_SECTION_START;
		snprintf(line, size, "section =");
		return line;
	}
	if (!*text)
		return NULL;
	snprintf(line, size, "%.*s", length, text);
	parser->rest = text + length + (has_prefix(text + length, "\r\n") ? 2 : !!text[length]);
	parser->place = *text == '[' ? AFTER_HEADER : IN_BODY;
	parser->line++;
	return line;
}

static enum status begin_section(struct parser *parser, const char *header)
{
	struct conffile *file = parser->file;
	char kind[16] = "", label[2] = "";

	sscanf(header, " %15s %1s", kind, label);
	parser->rules = NULL;
	if (!strcasecmp(kind, "settings") && !*label)
		return OK;
	if (strcasecmp(kind, "attach") != 0)
		return fail(BAD_INPUT,
			    "unknown section [%s]; the sections are [settings] and [attach]",
			    header);
	if (file->attachments == CONFFILE_MAX_ATTACHMENTS)
		return fail(BAD_INPUT,
			    "more than %d attachments; attach a cgroup higher up instead",
			    CONFFILE_MAX_ATTACHMENTS);

	file->attachment[file->attachments].line = parser->line;
	parser->rules = &file->attachment[file->attachments++].rules;
	parser->rules->origin = ORIGIN_FILE;
	parser->has_sctp = parser->has_thin = parser->has_dup = false;
	return OK;
}

static enum status given_twice(const char *name)
{
	return fail(BAD_INPUT, "%s is given twice; remove one", name);
}

static enum status take_switch(const char *name, const char *text, bool *given, __u32 *value)
{
	if (*given)
		return given_twice(name);
	*given = true;
	return switch_parse(name, text, value);
}

static enum status take_flag(const char *name, const char *text, bool *given, struct rules *rules,
			     __u64 flag)
{
	__u32 is_on = false;
	enum status status = take_switch(name, text, given, &is_on);

	rules->flags |= is_on ? flag : 0;
	return status;
}

static enum status take_setting(struct conffile *file, const char *name, const char *value)
{
	enum rtor_key key;
	enum status status;

	if (!strcasecmp(name, "engine"))
		return file->engine ? given_twice(name) : engine_parse(value, &file->engine);
	if (!strcasecmp(name, "sctp"))
		return take_switch(name, value, &file->says_sctp, &file->sctp);
	if (!strcasecmp(name, "dev"))
		return device_names_add(&file->devices, value);
	status = setting_find(name, &key);
	if (status)
		return status;
	if (file->given & 1ULL << key)
		return given_twice(name);
	file->given |= 1ULL << key;
	return setting_parse(key, value, &file->value[key]);
}

/* Two spellings of one unit are no mistake, as an earlier release took them for two cgroups. */
static enum status take_cgroup(struct parser *parser, const char *value)
{
	struct rules *rules = parser->rules;
	enum status status = parser->name_cgroup(value, rules);

	for (size_t i = 0; i + 1 < parser->file->attachments && !status; i++) {
		const struct rules *other = &parser->file->attachment[i].rules;

		if (!strcmp(other->cgroup, rules->cgroup) && other->by_name == rules->by_name)
			status = given_twice(rules->cgroup);
	}
	return status;
}

static enum status take_rule(struct parser *parser, const char *name, char *value)
{
	struct rules *rules = parser->rules;

	value = unquote(value);
	if (!strcasecmp(name, "port"))
		return list_each(value, rules_add_port, rules);
	if (!strcasecmp(name, "to"))
		return list_each(value, rules_add_prefix, rules);
	if (!strcasecmp(name, "cgroup"))
		return *rules->cgroup ? given_twice(name) : take_cgroup(parser, value);
	if (!strcasecmp(name, "sctp"))
		return take_switch(name, value, &parser->has_sctp, &rules->sctp);
	if (!strcasecmp(name, "thin"))
		return take_flag(name, value, &parser->has_thin, rules, ASKS_THIN);
	if (!strcasecmp(name, "dup"))
		return take_flag(name, value, &parser->has_dup, rules, ASKS_DUP);
	if (!strcasecmp(name, "share"))
		return rules->flags & HAS_SHARE ? given_twice(name) : rules_set_share(rules, value);
	if (strcasecmp(name, "algo") != 0)
		return fail(
			BAD_INPUT,
			"unknown key '%s'; the keys of [attach] are: cgroup thin dup share algo port to sctp",
			name);
	return *rules->algo ? given_twice(name) :
			      rules_set_algo(rules, value, parser->instance_name);
}

static int take_entry(void *context, const char *section, const char *name, const char *value)
{
	struct parser *parser = context;

	/* Both lie in the line that next_line() wrote. */
	char *key = unquote((char *)name), *text = (char *)value;

	if (parser->place == AT_SECTION_START)
		parser->status = begin_section(parser, section);
	else if (text[utf8_span(text)])
		parser->status =
			fail(BAD_INPUT, "the value of %s is not UTF-8; save the file as that", key);
	else if (strstr(key, NO_BREAK_SPACE) || strstr(text, NO_BREAK_SPACE))
		parser->status =
			fail(BAD_INPUT, "a no-break space (U+00A0); replace it with a plain one");
	else if (parser->rules)
		parser->status = take_rule(parser, key, text);
	else
		parser->status = take_setting(parser->file, key, unquote(text));
	return !parser->status;
}

/* Programs on one cgroup run in the order of attaching, and the deepest must have the first say. */
static int deepest_first(const void *a, const void *b)
{
	return -strcmp(((const struct file_attachment *)a)->rules.cgroup,
		       ((const struct file_attachment *)b)->rules.cgroup);
}

enum status conffile_read(struct conffile *file, const char *path, const char *instance_name,
			  cgroup_namer *name_cgroup)
{
	static char text[CONFFILE_MAX_BYTES + 2];
	struct parser parser = { .file = file,
				 .instance_name = instance_name,
				 .name_cgroup = name_cgroup,
				 .rest = text };
	enum status status;

	*file = (struct conffile){ .path = path ?: CONFFILE_PATH };
	status = read_bytes(file->path, !path, text);
	if (status)
		return status;
	if (has_prefix(text, UTF8_BOM))
		parser.rest += strlen(UTF8_BOM);

	ini_max_line = sizeof(text);
	ini_inline_comment_prefixes = ";#";
	ini_allow_multiline = false;
	ini_stop_on_first_error = true;
	if (ini_parse_stream(next_line, &parser, take_entry, &parser))
		status = parser.status ?: fail(BAD_INPUT, "expected `key = value` or `[section]`");

	for (size_t i = 0; i < file->attachments && !status; i++) {
		parser.line = file->attachment[i].line;
		rules_finish(&file->attachment[i].rules, instance_name);
		if (!*file->attachment[i].rules.cgroup)
			status = fail(BAD_INPUT,
				      "this attachment names no cgroup; add `cgroup = NAME`");
		status = status ?: rules_check(&file->attachment[i].rules);
	}
	if (status)
		error_locate(file->path, parser.line);
	else
		qsort(file->attachment, file->attachments, sizeof(*file->attachment),
		      deepest_first);
	return status;
}
