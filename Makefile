# make               build mdriver and the tools
# make MM=FILE.c     link another allocator into mdriver
# make debug         no optimization, assertions on: the build for gdb
# make PORTABLE=1    use only what systems other than Linux have too
# make test          run the tests
# make bench         time every allocator; BENCH="..." passes options to mdriver
# make install       into PREFIX, under DESTDIR
# make clean

MM = mm.c
CFLAGS = -O2
PREFIX = /usr/local
-include course.mk # a handout's own CC and CFLAGS

# The tools that run during the build have to suit this machine, even if the kit is 32-bit.
HOSTCC = $(filter-out -m32,$(CC))

WARNINGS = -Wall -Wextra
KIT_FLAGS = -std=c11 -D_XOPEN_SOURCE=700 -D_DARWIN_C_SOURCE= -D_FILE_OFFSET_BITS=64 -I. -g -gdwarf-4 \
	-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=0 $(WARNINGS)
KIT_FLAGS += $(if $(filter 1,$(PORTABLE)),-DKIT_PORTABLE)
LIBS = -lm -ldl -lpthread
# The allocators that --no-fork loads call into mdriver.
DRIVER_LDFLAGS = -rdynamic
RECORDER_CC = $(HOSTCC)
ifneq ($(shell uname),Darwin)
RECORDER_LDFLAGS = -nostdlib -fno-stack-protector -lgcc
endif

ifeq ($(filter clean -j%,$(MAKECMDGOALS) $(MAKEFLAGS))$(MAKELEVEL),0)
MAKEFLAGS += -j$(shell getconf _NPROCESSORS_ONLN 2>/dev/null || echo 2)
endif
MAKEFLAGS += --no-print-directory

ifneq ($(filter debug,$(MAKECMDGOALS)),)
override CFLAGS += -O0 -DDEBUG -g3
endif

# `make V=1` shows whole commands.
Q = $(if $(V),,@)
SAY = @printf '  %-5s %s\n'

objects = $(patsubst %.c,build/%.o,$(1))
WORKER = $(addprefix driver/worker/,worker.c check.c timing.c edge.c copies.c memory_calls.c pages.c)
STAGES = $(filter-out driver/worker/%,$(wildcard driver/*/*.c))
DRIVER = $(call objects,memlib.c $(STAGES) $(WORKER)) build/page.o
BASICS = $(addprefix driver/base/,support.c text.c files.c platform.c process.c)
MMCC = tools/mmcc.c $(BASICS) $(addprefix driver/toolchain/,code.c dialect.c stage.c policy.c \
	hidden_work.c own_header.c symbols.c object_file.c compile.c)
MMTRACE = $(addprefix tools/mmtrace/,main.c gen.c record.c info.c) \
	$(wildcard driver/base/*.c driver/trace/*.c)
MMGRADE = $(call objects,$(wildcard tools/mmgrade/*.c))
PROGRAMS = mdriver $(notdir $(wildcard tools/mmtrace tools/mmgrade))

all debug: $(PROGRAMS)

mdriver: build/mdriver.o $(DRIVER) build/allocator.o build/kit_build.o
	$(SAY) LINK $@
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) $(DRIVER_LDFLAGS) $^ $(LIBS) -o $@

mmgrade: $(MMGRADE) $(DRIVER) build/kit_build.o
	$(SAY) LINK $@
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) $(DRIVER_LDFLAGS) $^ $(LIBS) -o $@

mmtrace: $(call objects,$(MMTRACE)) build/kit_build.o | build/recorder.so
	$(SAY) LINK $@
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

# Linked against no libc, so that it works with whichever one the recorded program has.
build/recorder.so: tools/mmtrace/recorder.c tools/mmtrace/log.h driver/worker/interposing.h
	@mkdir -p build
	$(Q)$(RECORDER_CC) $(KIT_FLAGS) -O2 -fPIC -fno-builtin -shared $< $(RECORDER_LDFLAGS) -o $@

# Most of the driver only reports, and is not worth a student's wait for the optimizer, or for
# debugging information.
HOT = memlib.c $(WORKER) $(addprefix driver/,base/support.c base/text.c base/lines.c \
	trace/trace.c trace/trace_read.c run/supervisor.c toolchain/code.c \
	diagnose/heap.c diagnose/blocks.c diagnose/breach.c)
HASTE = -O0 $(if $(filter debug,$(MAKECMDGOALS)),,-g0)
$(call objects,$(HOT)): HASTE =

build/%.o: %.c build/flags
	@mkdir -p $(@D)
	$(Q)$(CC) $(KIT_FLAGS) $(CFLAGS) $(HASTE) -MMD -MP -c $< -o $@

# Values go to the recipes in the environment, where spaces and quotes need no escaping.
export KIT_MM = $(value MM)
export KIT_CC = $(CC)
export KIT_CFLAGS = $(CFLAGS)

# Changes when the flags do, so that everything is rebuilt with the new ones.
build/flags: FORCE
	@mkdir -p build
	@flags="$$KIT_CC $$KIT_CFLAGS $(WARNINGS) $(LDFLAGS) $(PORTABLE)"; \
	if [ "$$flags" != "$$(cat $@ 2>/dev/null)" ]; then \
	    printf '%s\n' "$$flags" > $@; printf '  %-5s %s\n' CC "the driver"; fi

build/mmcc: $(MMCC) $(wildcard driver/base/*.h driver/toolchain/*.h)
	@mkdir -p build
	$(Q)$(HOSTCC) $(KIT_FLAGS) $(MMCC) $(LIBS) -o $@

# mmcc works out which kit the allocator was written for, and leaves a current object alone.
build/allocator.o: build/mmcc FORCE
	$(Q)build/mmcc "$$KIT_MM" $@ build/kit_build.c "$$KIT_CC" "$$KIT_CFLAGS"

# The report page's files become the arrays page_html, page_css and page_js.
build/page.o: $(wildcard driver/report/page/page.*) build/flags
	$(Q)for kind in html css js; do \
	    echo "const unsigned char page_$$kind[] = {"; \
	    od -An -v -tu1 driver/report/page/page.$$kind | sed 's/[0-9][0-9]*/&,/g'; \
	    echo "0};"; \
	done > build/page.c
	$(Q)$(CC) $(CFLAGS) -c build/page.c -o $@

build/kit_build.o: build/allocator.o build/flags
	$(Q)$(CC) -I. $(CFLAGS) -c build/kit_build.c -o $@

-include $(wildcard tests/tests.mk)

bench: all
	@sh bench/allocators.sh $(BENCH)

SHARE = $(DESTDIR)$(PREFIX)/share/malloclab
KIT_FILES = $(wildcard $(shell sed -n 's/^install[a-z,]* //p' driver/kit_files.txt)) build/recorder.so

install: all
	mkdir -p "$(DESTDIR)$(PREFIX)/bin"
	@# macOS kills a program whose file has been overwritten in place.
	$(Q)cd "$(DESTDIR)$(PREFIX)/bin" && rm -f $(PROGRAMS)
	cp $(PROGRAMS) "$(DESTDIR)$(PREFIX)/bin/"
	$(Q)for folder in $(sort $(dir $(KIT_FILES))); do mkdir -p "$(SHARE)/$$folder" || exit; done
	$(Q)for file in $(KIT_FILES); do [ -d $$file ] || cp -f $$file "$(SHARE)/$$file" || exit; done

clean:
	rm -rf build mdriver mmtrace mmgrade

-include $(wildcard build/*.d build/*/*.d build/*/*/*.d)
.PHONY: bench all debug install clean FORCE
.DELETE_ON_ERROR:
