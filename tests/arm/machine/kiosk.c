/* Draws on /dev/fb0 as LVGL and psplash do: it unblanks, then pans after each frame.
 * SIGUSR1 blanks and SIGUSR2 wakes, and it prints a line when that call has returned. */

#include <err.h>
#include <fcntl.h>
#include <linux/fb.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

int main(void)
{
	struct fb_var_screeninfo screen;
	struct timespec frame = { .tv_nsec = 100000000 };
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGUSR1);
	sigaddset(&signals, SIGUSR2);
	sigprocmask(SIG_BLOCK, &signals, NULL);

	int fb = open("/dev/fb0", O_RDWR);
	if (ioctl(fb, FBIOGET_VSCREENINFO, &screen) || ioctl(fb, FBIOBLANK, FB_BLANK_UNBLANK))
		err(1, "/dev/fb0");
	size_t line = screen.xres * screen.bits_per_pixel / 8;
	char *pixels = mmap(NULL, line, PROT_WRITE, MAP_SHARED, fb, 0);
	if (pixels == MAP_FAILED)
		err(1, "mmap");

	for (int count = 0;; count++) {
		memset(pixels, count, line);
		if (ioctl(fb, FBIOPAN_DISPLAY, &screen))
			err(1, "pan");
		int signal = sigtimedwait(&signals, NULL, &frame);
		if (signal < 0)
			continue;
		if (ioctl(fb, FBIOBLANK, signal == SIGUSR1 ? FB_BLANK_POWERDOWN : FB_BLANK_UNBLANK))
			err(1, "blank");
		puts(signal == SIGUSR1 ? "blanked" : "awake");
		fflush(stdout);
	}
}
