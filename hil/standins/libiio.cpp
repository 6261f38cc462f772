// Takes the place of libiio and libad9361 under LD_PRELOAD, as far as gr-iio's AD936x blocks and the bridge
// call them. It is a clocked one-channel board with 12-bit converters and a cable from TX to RX.
//
// Its URI is `standin:`. With `standin:NAME` it accepts writes to the attribute NAME and ignores them.
// Like a board on USB, it allows one context at a time and keeps its settings between two.
#include <iio.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <map>
#include <string>
#include <vector>

#include "converters.hpp"

struct iio_channel {
    std::string id;
    bool output;
    std::map<std::string, std::string> attributes;
    bool enabled = false;
};

struct iio_device {
    std::vector<iio_channel> channels;
};

struct iio_buffer {
    // I and Q in turn.
    std::vector<int16_t> words;
    std::atomic<bool> cancelled = false;
};

struct iio_context {
    bool open = false;
    std::string ignored;
};

namespace {

constexpr auto PATIENCE = std::chrono::milliseconds(100);
const char* const RATE = "sampling_frequency";

iio_context context;
Converters converters;

iio_device phy{{
    {"voltage0", true, {
        {"hardwaregain", "-10.000000 dB"},
        {"hardwaregain_available", "[-89.750000 0.250000 0.000000]"},
        {"rf_bandwidth", "18000000"},
        {RATE, "30720000"},
        {"sampling_frequency_available", "[2083333 1 61440000]"},
    }},
    {"voltage0", false, {
        {"hardwaregain", "71.000000 dB"},
        {"hardwaregain_available", "[-3 1 71]"},
        {"gain_control_mode", "slow_attack"},
        {"rf_bandwidth", "18000000"},
        {RATE, "30720000"},
        {"sampling_frequency_available", "[2083333 1 61440000]"},
    }},
    {"altvoltage0", true, {{"frequency", "2400000000"}, {"frequency_available", "[325000000 1 3800000000]"}}},
    {"altvoltage1", true, {{"frequency", "2450000000"}, {"frequency_available", "[325000000 1 3800000000]"}}},
}};

iio_device core(bool output) {
    const std::map<std::string, std::string> rates{
        {RATE, "30720000"},
        {"sampling_frequency_available", "30720000 3840000"},
    };
    return {{{"voltage0", output, rates}, {"voltage1", output, rates}}};
}

iio_device tx_core = core(true);
iio_device rx_core = core(false);

double number(const iio_channel& channel, const char* name) { return std::stod(channel.attributes.at(name)); }

int16_t twelve_bits(float value) { return std::clamp(std::lround(value * 2048), -2048L, 2047L); }

}  // namespace

extern "C" {

iio_context* iio_create_context_from_uri(const char* uri) {
    const std::string scheme = "standin:";
    if (context.open || std::string(uri).rfind(scheme, 0) != 0) return nullptr;
    context = {true, uri + scheme.size()};
    return &context;
}

iio_context* iio_create_default_context() { return nullptr; }
iio_context* iio_create_network_context(const char*) { return nullptr; }
void iio_context_destroy(iio_context*) { context.open = false; }

iio_device* iio_context_find_device(const iio_context*, const char* name) {
    if (!std::strcmp(name, "ad9361-phy")) return &phy;
    if (!std::strcmp(name, "cf-ad9361-dds-core-lpc")) return &tx_core;
    if (!std::strcmp(name, "cf-ad9361-lpc")) return &rx_core;
    return nullptr;
}

unsigned iio_device_get_channels_count(const iio_device* device) { return device->channels.size(); }

iio_channel* iio_device_get_channel(const iio_device* device, unsigned index) {
    return const_cast<iio_channel*>(&device->channels.at(index));
}

iio_channel* iio_device_find_channel(const iio_device* device, const char* id, bool output) {
    for (const iio_channel& channel : device->channels) {
        if (channel.id == id && channel.output == output) return const_cast<iio_channel*>(&channel);
    }
    return nullptr;
}

void iio_channel_enable(iio_channel* channel) { channel->enabled = true; }
void iio_channel_disable(iio_channel* channel) { channel->enabled = false; }
bool iio_channel_is_enabled(const iio_channel* channel) { return channel->enabled; }

// gr-iio polls a status register for underruns and overruns. This one never shows any.
int iio_device_reg_write(iio_device*, uint32_t, uint32_t) { return 0; }
int iio_device_reg_read(iio_device*, uint32_t, uint32_t* value) {
    *value = 0;
    return 0;
}

ssize_t iio_channel_attr_read(const iio_channel* channel, const char* name, char* text, size_t size) {
    const auto found = channel->attributes.find(name);
    if (found == channel->attributes.end()) return -ENOENT;
    return std::snprintf(text, size, "%s", found->second.c_str()) + 1;
}

ssize_t iio_channel_attr_write(const iio_channel* channel, const char* name, const char* text) {
    auto& attributes = const_cast<iio_channel*>(channel)->attributes;
    if (!attributes.count(name)) return -ENOENT;
    const auto mode = attributes.find("gain_control_mode");
    const bool automatic = mode != attributes.end() && mode->second != "manual";
    if (automatic && !std::strcmp(name, "hardwaregain")) return -EOPNOTSUPP;
    if (context.ignored != name) attributes[name] = text;
    return std::strlen(text) + 1;
}

// Sets both directions. The FPGA's dividers keep their ratios.
int ad9361_set_bb_rate(iio_device*, unsigned long rate) {
    if (rate < 520833 || rate > 61440000) return -EINVAL;
    if (context.ignored == RATE) return 0;
    for (iio_device* device : {&tx_core, &rx_core}) {
        iio_channel& stream = device->channels[0];
        const long ratio = std::lround(number(phy.channels[0], RATE) / number(stream, RATE));
        stream.attributes[RATE] = std::to_string(rate / ratio);
        stream.attributes["sampling_frequency_available"] = std::to_string(rate) + " " + std::to_string(rate / 8);
    }
    for (size_t index : {0, 1}) phy.channels[index].attributes[RATE] = std::to_string(rate);
    return 0;
}

iio_buffer* iio_device_create_buffer(const iio_device* device, size_t samples, bool) {
    if (device == &rx_core) {
        converters.start(number(rx_core.channels[0], RATE), Path{});
    } else {
        std::fprintf(stderr, "stand-in: transmitting on 0 at %.0f Hz, %g dB\n",
                     number(phy.channels[3], "frequency"), number(phy.channels[0], "hardwaregain"));
    }
    return new iio_buffer{std::vector<int16_t>(2 * samples)};
}

void iio_buffer_cancel(iio_buffer* buffer) { buffer->cancelled = true; }
void iio_buffer_destroy(iio_buffer* buffer) { delete buffer; }
ptrdiff_t iio_buffer_step(const iio_buffer*) { return 2 * sizeof(int16_t); }
void* iio_buffer_start(const iio_buffer* buffer) { return const_cast<int16_t*>(buffer->words.data()); }

void* iio_buffer_end(const iio_buffer* buffer) {
    return static_cast<int16_t*>(iio_buffer_start(buffer)) + buffer->words.size();
}

void* iio_buffer_first(const iio_buffer* buffer, const iio_channel* channel) {
    return static_cast<int16_t*>(iio_buffer_start(buffer)) + (channel->id == "voltage1");
}

const iio_data_format* iio_channel_get_data_format(const iio_channel*) {
    static const iio_data_format format{16, 16, 0, true, true, false, false, 1.0, 1};
    return &format;
}

void iio_channel_convert(const iio_channel*, void* to, const void* from) { std::memcpy(to, from, 2); }
void iio_channel_convert_inverse(const iio_channel*, void* to, const void* from) { std::memcpy(to, from, 2); }

// The DAC takes a word's upper 12 bits.
ssize_t iio_buffer_push(iio_buffer* buffer) {
    const auto& words = buffer->words;
    std::vector<Row> rows(words.size() / 2);
    for (size_t row = 0; row < rows.size(); row++) {
        rows[row][0] = Sample(words[2 * row] >> 4, words[2 * row + 1] >> 4) / 2048.f;
    }
    while (!converters.transmit(rows.data(), rows.size(), PATIENCE)) {
        if (buffer->cancelled) return -EBADF;
    }
    return words.size() * sizeof(int16_t);
}

// The ADC fills a word's lower 12 bits.
ssize_t iio_buffer_refill(iio_buffer* buffer) {
    auto& words = buffer->words;
    std::vector<Row> rows(words.size() / 2);
    while (!converters.receive(rows.data(), rows.size(), PATIENCE)) {
        if (buffer->cancelled) return -EBADF;
    }
    for (size_t row = 0; row < rows.size(); row++) {
        words[2 * row] = twelve_bits(rows[row][0].real());
        words[2 * row + 1] = twelve_bits(rows[row][0].imag());
    }
    return words.size() * sizeof(int16_t);
}

}  // extern "C"
