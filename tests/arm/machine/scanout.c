/*
 * Plays the display controller, whose registers are plain RAM in the lab. It answers the driver's
 * probe, raises the vblank interrupt at the programmed rate, and writes each change of the enable
 * bit to the trace, with the timing in the registers.
 * Usage: scanout stm|tilcdc TRACE_MARKER
 */
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define CONTROLLER_ADDRESS 0x4c000000
#define GIC_ADDRESS 0x1e001000
#define POLLS_PER_FRAME 16
#define IDLE_POLL_NS 1000000
#define PIXEL_CLOCK_KHZ 25000 /* board.dts has no other */

/* Registers, as indices of 32-bit words. */
enum { GIC_SET_PENDING_64 = 0x208 / 4, GIC_SPI_44 = 1 << 12 };
enum { LTDC_IDR, LTDC_LCR, LTDC_SSCR, LTDC_BPCR, LTDC_AWCR, LTDC_TWCR, LTDC_GCR, LTDC_GC2R = 0x20 / 4 };
enum { LTDC_IER = 0x34 / 4, LTDC_ISR, LTDC_LINE_INTERRUPT = 1 };
enum { LCDC_PID, LCDC_RASTER_CTRL = 0x28 / 4, LCDC_TIMING_0, LCDC_TIMING_1, LCDC_TIMING_2 };
enum { LCDC_MASKED_STAT = 0x5c / 4 };
enum { LCDC_FRAME_DONE = 1, LCDC_PALETTE_LOADED = 1 << 6, LCDC_END_OF_FRAME = 1 << 8 };

struct timing {
	unsigned width, height, htotal, vtotal;
};

static volatile uint32_t *registers, *gic;

static volatile uint32_t *map(off_t address)
{
	int memory = open("/dev/mem", O_RDWR | O_SYNC);
	void *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, memory, address);

	if (page == MAP_FAILED)
		err(1, "/dev/mem");
	return page;
}

static void interrupt(void)
{
	gic[GIC_SET_PENDING_64] = GIC_SPI_44;
}

/* Each poll function returns whether video runs. */
static bool poll_ltdc(bool was_running, bool frame_ends)
{
	bool is_running = registers[LTDC_GCR] & 1;

	if (is_running && frame_ends && (registers[LTDC_IER] & LTDC_LINE_INTERRUPT))
		interrupt();
	return is_running;
}

static bool poll_lcdc(bool was_running, bool frame_ends)
{
	uint32_t control = registers[LCDC_RASTER_CTRL], status = 0;
	bool is_enabled = control & 1;
	/* The driver also sets the enable bit to load the palette, which sends no video. */
	bool loads_palette = (control >> 20 & 3) == 1;

	if (is_enabled && loads_palette)
		status = LCDC_PALETTE_LOADED;
	else if (is_enabled && frame_ends)
		status = LCDC_END_OF_FRAME;
	else if (!is_enabled && was_running)
		status = LCDC_FRAME_DONE;
	if (status) {
		registers[LCDC_MASKED_STAT] = status;
		interrupt();
	}
	return is_enabled && !loads_palette;
}

static struct timing timing_of_ltdc(void)
{
	uint32_t start = registers[LTDC_BPCR], end = registers[LTDC_AWCR], total = registers[LTDC_TWCR];

	return (struct timing){
		.width = (end >> 16) - (start >> 16),
		.height = (end & 0xffff) - (start & 0xffff),
		.htotal = (total >> 16) + 1,
		.vtotal = (total & 0xffff) + 1,
	};
}

/* Right for up to 1024 by 1024 pixels and porches of up to 256. */
static struct timing timing_of_lcdc(void)
{
	uint32_t h = registers[LCDC_TIMING_0], v = registers[LCDC_TIMING_1];
	unsigned width = ((h >> 4 & 0x3f) + 1) * 16, height = (v & 0x3ff) + 1;
	unsigned hsync = (h >> 10 & 0x3f) + (registers[LCDC_TIMING_2] >> 27 & 0xf) * 64 + 1;

	return (struct timing){
		.width = width,
		.height = height,
		.htotal = width + (h >> 24) + 1 + (h >> 16 & 0xff) + 1 + hsync,
		.vtotal = height + (v >> 24) + (v >> 16 & 0xff) + (v >> 10 & 0x3f) + 1,
	};
}

int main(int argc, char **argv)
{
	bool (*poll_controller)(bool, bool) = poll_ltdc;
	struct timing (*read_timing)(void) = timing_of_ltdc;
	struct timing running = { 0 };
	bool was_running = false;
	long poll_ns = IDLE_POLL_NS;
	unsigned polls = 0;
	struct timespec next;
	int marker;

	if (argc != 3)
		errx(2, "usage: scanout stm|tilcdc TRACE_MARKER");
	registers = map(CONTROLLER_ADDRESS);
	gic = map(GIC_ADDRESS);
	if (!strcmp(argv[1], "tilcdc")) {
		poll_controller = poll_lcdc;
		read_timing = timing_of_lcdc;
		registers[LCDC_PID] = 0x4f201000; /* revision 2, as in the AM335x */
	} else {
		registers[LTDC_IDR] = 0x20101; /* as in the STM32MP15 */
		registers[LTDC_LCR] = 1; /* one layer */
		registers[LTDC_GC2R] = 0x30; /* a 64-bit bus */
		registers[LTDC_ISR] = LTDC_LINE_INTERRUPT;
	}
	marker = open(argv[2], O_WRONLY);
	if (marker < 0)
		err(1, "%s", argv[2]);
	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 99 }) || daemon(0, 1))
		err(1, "cannot run in the background");

	clock_gettime(CLOCK_MONOTONIC, &next);
	for (;;) {
		bool is_running = poll_controller(was_running, ++polls % POLLS_PER_FRAME == 0);
		struct timing timing = read_timing();

		/* A mode set can stop the video and start it again between two polls. */
		if (was_running && (!is_running || memcmp(&timing, &running, sizeof(timing)))) {
			dprintf(marker, "video running=0\n");
			was_running = false;
			poll_ns = IDLE_POLL_NS;
		}
		if (is_running && !was_running) {
			dprintf(marker, "video running=1 khz=%d width=%u height=%u htotal=%u vtotal=%u\n",
				PIXEL_CLOCK_KHZ, timing.width, timing.height, timing.htotal, timing.vtotal);
			was_running = true;
			running = timing;
			poll_ns = 1000000ull * timing.htotal * timing.vtotal / PIXEL_CLOCK_KHZ / POLLS_PER_FRAME;
			polls = 0;
		}
		next.tv_nsec += poll_ns;
		next.tv_sec += next.tv_nsec / 1000000000;
		next.tv_nsec %= 1000000000;
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
	}
}
