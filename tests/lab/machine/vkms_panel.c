// SPDX-License-Identifier: GPL-2.0
/* Makes vkms play LVDS and eDP panels. For the tests alone; no part of panelctl links to it. */

#include <linux/module.h>

#include <drm/drm_drv.h>
#include <drm/drm_edid.h>
#include <drm/drm_probe_helper.h>

#include "vkms_panel.h"

static char *connectors[VKMS_MAX_OUTPUTS] = { "LVDS" };
static int count = 1;
module_param_array(connectors, charp, &count, 0444);
MODULE_PARM_DESC(connectors, "LVDS or eDP, for each output");

static bool legacy;
module_param(legacy, bool, 0444);
MODULE_PARM_DESC(legacy, "Refuse atomic clients");

static bool plain;
module_param(plain, bool, 0444);
MODULE_PARM_DESC(plain, "No VRR or HDR properties on eDP");

static uint clock_permille = 1000;
module_param(clock_permille, uint, 0644);
MODULE_PARM_DESC(clock_permille, "The real clock, in thousandths of the mode's");

/* As drm_connector_mask() has them. */
static u32 unplugged;

int vkms_panel_count(void)
{
	return count;
}

int vkms_panel_next_type(struct drm_device *dev)
{
	struct drm_connector *connector;
	int index = 0;

	list_for_each_entry(connector, &dev->mode_config.connector_list, head)
		index += connector->connector_type != DRM_MODE_CONNECTOR_WRITEBACK;
	return strcmp(connectors[index], "eDP") ? DRM_MODE_CONNECTOR_LVDS : DRM_MODE_CONNECTOR_eDP;
}

u64 vkms_panel_period(u64 period_ns)
{
	return div_u64(period_ns * 1000, clock_permille ?: 1000);
}

enum drm_connector_status vkms_panel_detect(struct drm_connector *connector, bool force)
{
	return unplugged & drm_connector_mask(connector) ? connector_status_disconnected :
							   connector_status_connected;
}

static int no_ddc(void *context, u8 *buf, unsigned int block, size_t len)
{
	return -ENXIO;
}

/* With no DDC, the EDID is the one in debugfs's edid_override, or none. */
int vkms_panel_get_modes(struct drm_connector *connector)
{
	const struct drm_edid *edid = drm_edid_read_custom(connector, no_ddc, NULL);

	drm_edid_connector_update(connector, edid);
	drm_edid_free(edid);
	return drm_edid_connector_add_modes(connector);
}

int vkms_panel_init(struct drm_device *dev)
{
	struct drm_connector *connector;
	int ret;

	if (legacy)
		dev->driver_features &= ~DRIVER_ATOMIC;

	list_for_each_entry(connector, &dev->mode_config.connector_list, head) {
		if (plain || connector->connector_type != DRM_MODE_CONNECTOR_eDP)
			continue;
		ret = drm_connector_attach_vrr_capable_property(connector) ?:
		      drm_mode_create_dp_colorspace_property(connector, 0) ?:
		      drm_connector_attach_colorspace_property(connector) ?:
		      drm_connector_attach_max_bpc_property(connector, 6, 10);
		if (ret)
			return ret;
		drm_connector_attach_hdr_output_metadata_property(connector);
		drm_connector_set_vrr_capable_property(connector, true);
	}
	return 0;
}

int vkms_panel_event(struct drm_device *dev, const char *event)
{
	struct drm_connector *connector;
	char name[16], what[16];

	if (sscanf(event, "%15s %15s", name, what) != 2)
		return -EINVAL;

	list_for_each_entry(connector, &dev->mode_config.connector_list, head) {
		if (strcmp(name, connector->name))
			continue;
		if (!strcmp(what, "bad-link")) {
			drm_connector_set_link_status_property(connector, DRM_MODE_LINK_STATUS_BAD);
		} else if (!strcmp(what, "plug") || !strcmp(what, "unplug")) {
			mutex_lock(&dev->mode_config.mutex);
			unplugged &= ~drm_connector_mask(connector);
			if (!strcmp(what, "unplug"))
				unplugged |= drm_connector_mask(connector);
			connector->status = vkms_panel_detect(connector, false);
			mutex_unlock(&dev->mode_config.mutex);
		} else {
			return -EINVAL;
		}
		drm_kms_helper_connector_hotplug_event(connector);
		return 0;
	}
	return -ENOENT;
}
