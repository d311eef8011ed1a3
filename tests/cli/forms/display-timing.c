static const struct display_timing acme_timing = {
	.pixelclock = { 35000000, 40000000, 50000000 },
	.hactive = { 800, 800, 800 },
	.hfront_porch = { 10, 110, 200 },
	.hsync_len = { 1, 30, 40 },
	.hback_porch.typ = 60,
	.vactive = { .min = 600, .typ = 600, .max = 600 },
	.vfront_porch = { 1, 7, 50 },
	.vsync_len = { 3, 3, 3 },
	.vback_porch = { 15, 15, 15 },
	.flags = DISPLAY_FLAGS_HSYNC_HIGH | DISPLAY_FLAGS_VSYNC_LOW | DISPLAY_FLAGS_PIXDATA_NEGEDGE,
};
