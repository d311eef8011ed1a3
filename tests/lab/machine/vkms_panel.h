/* SPDX-License-Identifier: GPL-2.0 */
/* What the patch for each kernel calls from vkms. */

#include <drm/drm_connector.h>

#define VKMS_MAX_OUTPUTS 4

int vkms_panel_count(void);
int vkms_panel_next_type(struct drm_device *dev);
int vkms_panel_init(struct drm_device *dev);
enum drm_connector_status vkms_panel_detect(struct drm_connector *connector, bool force);
int vkms_panel_get_modes(struct drm_connector *connector);
int vkms_panel_event(struct drm_device *dev, const char *event);
u64 vkms_panel_period(u64 period_ns);
