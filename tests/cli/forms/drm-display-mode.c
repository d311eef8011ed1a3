#define WIDTH 800
static const struct drm_display_mode acme_modes[] = {
	{
		.clock = 1000 * 625 * 64 / 1000,
		.hdisplay = WIDTH,
		.hsync_start = WIDTH + 110,
		.hsync_end = WIDTH + 110 + 30,
		.htotal = WIDTH + 110 + 30 + 60,
		.vdisplay = 600,
		.vsync_start = 607,
		.vsync_end = 610,
		.vtotal = 625,
		.flags = DRM_MODE_FLAG_PHSYNC | DRM_MODE_FLAG_NVSYNC,
	},
	{ DRM_MODE("slow", 0, 30000, 800, 910, 940, 1000, 0, 600, 607, 610, 625, 0, 0) },
};

static const struct panel_desc acme = {
	.modes = acme_modes,
	.num_modes = ARRAY_SIZE(acme_modes),
	.size = { .width = 162, .height = 122 },
	.delay.enable = 40,
	.bus_format = MEDIA_BUS_FMT_RGB666_1X18,
	.bus_flags = DRM_BUS_FLAG_DE_LOW | DRM_BUS_FLAG_PIXDATA_SAMPLE_NEGEDGE,
	.connector_type = DRM_MODE_CONNECTOR_DPI,
};

static const struct of_device_id ids[] = { { .compatible = "acme,ac080", .data = &acme }, {} };
