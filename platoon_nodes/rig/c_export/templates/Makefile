# make check   runs the vectors on this computer
# make qemu    runs them on an emulated Cortex-M4, and prints flash, RAM and instructions
# make serve   builds the controller as a program that steps on each line that it reads

CFLAGS ?= -O2
STRICT = -std=c99 -ffp-contract=off -Wall -Wextra -pedantic -Werror -I.
ARM ?= arm-none-eabi-
ARM_FLAGS ?= -O2 -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
QEMU ?= qemu-system-arm

.PHONY: check qemu clean

check: checker
	./checker

checker: check.c @{name}.c @{name}.h vectors.h
	$(CC) $(STRICT) $(CFLAGS) check.c @{name}.c -lm -o $@

serve: host/serve.c @{name}.c @{name}.h
	$(CC) $(STRICT) $(CFLAGS) host/serve.c @{name}.c -lm -o $@

cortex_m4/@{name}.o: @{name}.c @{name}.h
	$(ARM)gcc $(STRICT) $(ARM_FLAGS) -c @{name}.c -o $@

cortex_m4/checker.elf: check.c vectors.h cortex_m4/board.c cortex_m4/mps2.ld cortex_m4/@{name}.o
	$(ARM)gcc $(STRICT) $(ARM_FLAGS) -DCHECK_MEASURE check.c cortex_m4/board.c \
		cortex_m4/@{name}.o --specs=rdimon.specs -T cortex_m4/mps2.ld -lm -o $@

# The controller by itself, with what it takes from libm and from libgcc's arithmetic.
cortex_m4/with_libraries.elf: cortex_m4/@{name}.o
	$(ARM)gcc $(ARM_FLAGS) $< --specs=nano.specs -nostartfiles -e @{name}_step -lm -o $@

# board.c counts on shift=5, which makes every instruction take 32 ns.
qemu: cortex_m4/checker.elf cortex_m4/with_libraries.elf
	$(ARM)size cortex_m4/@{name}.o cortex_m4/with_libraries.elf
	$(QEMU) -machine mps2-an386 -display none -monitor none -serial null \
		-nic none -icount shift=5 -semihosting -kernel $<

clean:
	rm -f checker serve cortex_m4/*.o cortex_m4/*.elf
