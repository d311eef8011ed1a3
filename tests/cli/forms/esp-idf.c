#define PIXEL_CLOCK_HZ (40 * 1000 * 1000)

void start_panel(void)
{
    esp_lcd_rgb_panel_config_t panel_config = {
        .data_width = 16,
        .clk_src = LCD_CLK_SRC_DEFAULT,
        .de_gpio_num = 40,
        .data_gpio_nums = { 8, 3, 46 },
        .timings = {
            .pclk_hz = PIXEL_CLOCK_HZ,
            .h_res = 800,
            .v_res = 600,
            .hsync_front_porch = 110,
            .hsync_pulse_width = 30,
            .hsync_back_porch = 60,
            .vsync_front_porch = 7,
            .vsync_pulse_width = 3,
            .vsync_back_porch = 15,
            .flags = { .hsync_idle_low = 1, .vsync_idle_low = 0, .de_idle_high = 0 },
            .flags.pclk_active_neg = true,
        },
        .flags.fb_in_psram = true,
    };
}
