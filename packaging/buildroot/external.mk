include $(BR2_EXTERNAL_PANELCTL_PATH)/package/panelctl/panelctl.mk
