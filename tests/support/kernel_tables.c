/* Prints the tables that tests/kernel-tables has cut out of one of the kernel's panel drivers. */
#include <stdio.h>
#include <string.h>

typedef unsigned int u32;
#define BIT(n) (1u << (n))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#define drm_edid_encode_panel_id(a, b, c, code) { { a, b, c }, code }

struct drm_display_mode {
	int clock, hdisplay, hsync_start, hsync_end, htotal, vdisplay, vsync_start, vsync_end, vtotal, flags;
};
struct of_device_id {
	const char *compatible;
	const void *data;
};
struct drm_edid_ident {
	struct { char maker[4]; int code; } panel_id;
	const char *name;
};
static char panel_dpi;

#include "headers.h"
#include "tables.h"

static const char *either(int is_first, const char *first, int is_second, const char *second)
{
	return is_first ? first : is_second ? second : "null";
}

static const char *polarity(int is_positive, int is_negative)
{
	return either(is_positive, "\"positive\"", is_negative, "\"negative\"");
}

static void print_mode(const struct drm_display_mode *m)
{
	printf("{\"clock_khz\":%d,\"hactive\":%d,\"hfront\":%d,\"hsync\":%d,\"htotal\":%d,", m->clock, m->hdisplay,
	       m->hsync_start - m->hdisplay, m->hsync_end - m->hsync_start, m->htotal);
	printf("\"vactive\":%d,\"vfront\":%d,\"vsync\":%d,\"vtotal\":%d,", m->vdisplay, m->vsync_start - m->vdisplay,
	       m->vsync_end - m->vsync_start, m->vtotal);
	printf("\"hsync_polarity\":%s,\"vsync_polarity\":%s}",
	       polarity(m->flags & DRM_MODE_FLAG_PHSYNC, m->flags & DRM_MODE_FLAG_NHSYNC),
	       polarity(m->flags & DRM_MODE_FLAG_PVSYNC, m->flags & DRM_MODE_FLAG_NVSYNC));
}

/* The mode of a timing's minima, typical figures or maxima. */
#define MODE_OF(t, end) ((struct drm_display_mode){ \
	t->pixelclock.end / 1000, \
	t->hactive.typ, \
	t->hactive.typ + t->hfront_porch.end, \
	t->hactive.typ + t->hfront_porch.end + t->hsync_len.end, \
	t->hactive.typ + t->hfront_porch.end + t->hsync_len.end + t->hback_porch.end, \
	t->vactive.typ, \
	t->vactive.typ + t->vfront_porch.end, \
	t->vactive.typ + t->vfront_porch.end + t->vsync_len.end, \
	t->vactive.typ + t->vfront_porch.end + t->vsync_len.end + t->vback_porch.end, \
	(t->flags & DISPLAY_FLAGS_HSYNC_HIGH ? DRM_MODE_FLAG_PHSYNC : 0) | \
	(t->flags & DISPLAY_FLAGS_HSYNC_LOW ? DRM_MODE_FLAG_NHSYNC : 0) | \
	(t->flags & DISPLAY_FLAGS_VSYNC_HIGH ? DRM_MODE_FLAG_PVSYNC : 0) | \
	(t->flags & DISPLAY_FLAGS_VSYNC_LOW ? DRM_MODE_FLAG_NVSYNC : 0) })

#define DELAY(name) printf("\"" #name "\":%u,", delay->name)

static void print_delays(const typeof(((struct panel_desc *)0)->delay) *delay)
{
	printf("\"delays\":{");
#ifdef DRIVER_edp
	DELAY(hpd_reliable), DELAY(hpd_absent), DELAY(powered_on_to_enable), DELAY(prepare_to_enable);
#else
	DELAY(prepare);
#endif
	DELAY(enable), DELAY(disable);
	printf("\"unprepare\":%u}}\n", delay->unprepare);
}

static void print_matches(const struct of_device_id *match)
{
	for (; match->compatible; match++) {
		const struct panel_desc *panel = match->data;

		if (!panel || match->data == &panel_dpi)
			continue;
		printf("{\"compatible\":\"%s\",\"modes\":[", match->compatible);
		for (int i = 0; i < panel->num_modes; i++)
			printf(i ? "," : ""), print_mode(&panel->modes[i]);
		for (int i = 0; i < panel->num_timings; i++) {
			const struct display_timing *timing = &panel->timings[i];

			printf(i ? "," : ""), print_mode(&MODE_OF(timing, typ));
			printf(","), print_mode(&MODE_OF(timing, min));
			printf(","), print_mode(&MODE_OF(timing, max));
		}
		printf("],\"bits\":%u,\"size_mm\":[%u,%u],", panel->bpc, panel->size.width, panel->size.height);
#ifdef DRIVER_simple
		u32 flags = panel->bus_flags, format = panel->bus_format;

		printf("\"de_polarity\":%s,", polarity(flags & DRM_BUS_FLAG_DE_HIGH, flags & DRM_BUS_FLAG_DE_LOW));
		printf("\"clock_edge\":%s,", either(flags & DRM_BUS_FLAG_PIXDATA_SAMPLE_POSEDGE, "\"rising\"",
						    flags & DRM_BUS_FLAG_PIXDATA_SAMPLE_NEGEDGE, "\"falling\""));
		printf("\"mapping\":%s,", format == MEDIA_BUS_FMT_RGB666_1X7X3_SPWG ? "\"jeida-18\"" :
		       either(format == MEDIA_BUS_FMT_RGB888_1X7X4_SPWG, "\"vesa-24\"",
			      format == MEDIA_BUS_FMT_RGB888_1X7X4_JEIDA, "\"jeida-24\""));
#endif
		print_delays(&panel->delay);
	}
}

int main(void)
{
	print_matches(platform_of_match);
#ifdef DRIVER_simple
	print_matches(dsi_of_match);
#else
	for (const struct edp_panel_entry *entry = edp_panels; entry->delay; entry++) {
		printf("{\"manufacturer\":\"%s\",\"product_code\":%d,\"name\":\"%s\",\"modes\":[",
		       entry->ident.panel_id.maker, entry->ident.panel_id.code, entry->ident.name);
		if (entry->override_edid_mode)
			print_mode(entry->override_edid_mode);
		printf("],");
		print_delays(entry->delay);
	}
#endif
}
