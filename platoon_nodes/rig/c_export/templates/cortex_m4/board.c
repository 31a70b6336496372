/* Starts the checker on QEMU's Cortex-M4, and measures each step's stack and instructions. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "@{name}.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88u)
#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define SYSTICK_VALUE REGISTER(0xE000E018u)
#define SYSTICK_TOP 0xFFFFFFu
#define SYSTICK_WRAPPED (1u << 16)
/* The board's clock has 25 MHz, and QEMU is told to give each instruction 32 ns. */
#define NS_PER_TICK 40u
#define NS_PER_INSTRUCTION 32u
#define PAINT 0xC5C5C5C5u
#define PAINTED_WORDS 2048u

extern uint32_t board_stack;
void initialise_monitor_handles(void);
int main(void);

static uint32_t most_ticks, most_words, steps;
static uint64_t all_ticks;
static int has_wrapped;

void measured_step(@{name}_state *s, const @{name}_constants *k,
        const @{name}_inputs *in, @{name}_outputs *out)
{
    volatile uint32_t *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (uint32_t words = PAINTED_WORDS; words > 0; words--) {
        *(stack - words) = PAINT;
    }
    SYSTICK_VALUE = 0;
    while (SYSTICK_VALUE == 0) {
    }
    (void)SYSTICK_CONTROL;
    const uint32_t before = SYSTICK_VALUE;
    @{name}_step(s, k, in, out);
    const uint32_t ticks = before - SYSTICK_VALUE;
    has_wrapped |= (SYSTICK_CONTROL & SYSTICK_WRAPPED) != 0;
    uint32_t words = PAINTED_WORDS;
    while (words > 0 && *(stack - words) == PAINT) {
        words--;
    }
    most_words = words > most_words ? words : most_words;
    most_ticks = ticks > most_ticks ? ticks : most_ticks;
    all_ticks += ticks;
    steps++;
}

static unsigned long instructions(uint64_t ticks)
{
    return (unsigned long)(ticks * NS_PER_TICK / NS_PER_INSTRUCTION);
}

static void report(void)
{
    const unsigned long state = sizeof(@{name}_state), stack = 4 * most_words;
    const unsigned long exchanged = sizeof(@{name}_inputs) + sizeof(@{name}_outputs);
    printf("RAM: %lu bytes, of which state %lu, inputs and outputs %lu, stack %lu\n",
            state + exchanged + stack, state, exchanged, stack);
    if (has_wrapped) {
        printf("Instructions in a step: over %lu\n", instructions(SYSTICK_TOP));
    } else {
        printf("Instructions in a step: at most %lu, %lu on average\n", instructions(most_ticks),
                instructions(all_ticks / steps));
    }
}

void board_reset(void)
{
    COPROCESSOR_ACCESS |= 0xFu << 20; /* the floating-point unit */
    __asm__ volatile("dsb\n\tisb");
    SYSTICK_RELOAD = SYSTICK_TOP;
    SYSTICK_CONTROL = 5u; /* on, from the processor's clock, with no interrupt */
    initialise_monitor_handles();
    const int status = main();
    report();
    fflush(stdout);
    _Exit(status);
}

static void fault(void)
{
    puts("FAILED: the processor took a fault");
    fflush(stdout);
    _Exit(2);
}

__attribute__((section(".exceptions"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[6])(void);
} exceptions = {&board_stack, {board_reset, fault, fault, fault, fault, fault}};
