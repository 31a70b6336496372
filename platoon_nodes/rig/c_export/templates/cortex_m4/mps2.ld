/* QEMU's mps2-an386, a Cortex-M4. QEMU loads the data where it is used, so nothing copies it. */
MEMORY
{
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
    LARGE (r) : ORIGIN = 0x21000000, LENGTH = 16M
}

ENTRY(board_reset)

SECTIONS
{
    .text : { KEEP(*(.exceptions)) *(.text*) KEEP(*(.init)) KEEP(*(.fini)) } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .rodata : { *(.rodata*) } > LARGE
    .data : { *(.data*) *(.init_array*) *(.fini_array*) *(.eh_frame) } > RAM
    .bss : { __bss_start__ = .; *(.bss*) *(COMMON) __bss_end__ = .; } > RAM
    end = .;
    __end__ = .;
    board_stack = ORIGIN(RAM) + LENGTH(RAM);
}
