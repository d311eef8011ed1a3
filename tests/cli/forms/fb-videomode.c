static struct fb_videomode modes[] = {
	{ "SVGA", 64, 800, 600, KHZ2PICOS(40000), 60, 110, 15, 7, 30, 3,
	  FB_SYNC_HOR_HIGH_ACT | FB_SYNC_CLK_LAT_FALL, FB_VMODE_NONINTERLACED, 0 },
};
