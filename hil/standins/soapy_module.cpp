// A SoapySDR driver, `driver=standin`, for a clocked two-channel device that hears itself.
//
// Its arguments: `path=air`, `noise` and `leak` (voltages, with full scale at 1), and `fault`, which is
// `rate`, `frequency`, `gain` or `agc` to ignore that setting on the last channel, or `stream` to open none.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <cstdio>
#include <stdexcept>
#include <vector>

#include "converters.hpp"

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;

namespace {

constexpr size_t PACKET_ROWS = 512;

struct Chain {
    double rate = 1e6;
    double frequency = 1e9;
    double gain = 40;
    bool agc = true;
};

struct Stream {
    int direction;
    size_t channels;
};

class StandIn : public SoapySDR::Device {
public:
    explicit StandIn(Kwargs arguments) : fault_(arguments["fault"]) {
        path_.air = arguments["path"] == "air";
        if (arguments.count("noise")) path_.noise_rms = std::stof(arguments["noise"]);
        if (arguments.count("leak")) path_.leak = std::stof(arguments["leak"]);
        std::fputs("stand-in: opened\n", stderr);
    }

    size_t getNumChannels(int) const override { return CHANNELS; }

    RangeList getSampleRateRange(int, size_t) const override { return {{2e4, 2e6}, {4e6, 4e6}}; }
    double getSampleRate(int side, size_t channel) const override { return chains_[side][channel].rate; }
    void setSampleRate(int side, size_t channel, double rate) override {
        if (obeys("rate", channel)) chains_[side][channel].rate = rate;
    }

    RangeList getFrequencyRange(int, size_t) const override { return {{7e7, 6e9}}; }
    double getFrequency(int side, size_t channel) const override { return chains_[side][channel].frequency; }
    void setFrequency(int side, size_t channel, double frequency, const Kwargs&) override {
        if (obeys("frequency", channel)) chains_[side][channel].frequency = frequency;
    }

    Range getGainRange(int side, size_t) const override { return {0, side == SOAPY_SDR_TX ? 50. : 70., 1}; }
    double getGain(int side, size_t channel) const override { return chains_[side][channel].gain; }
    void setGain(int side, size_t channel, double gain) override {
        if (obeys("gain", channel)) chains_[side][channel].gain = std::floor(gain);
    }

    double getBandwidth(int side, size_t channel) const override { return 1.1 * getSampleRate(side, channel); }

    bool hasGainMode(int side, size_t) const override { return side == SOAPY_SDR_RX; }
    bool getGainMode(int side, size_t channel) const override { return chains_[side][channel].agc; }
    void setGainMode(int side, size_t channel, bool agc) override {
        if (obeys("agc", channel)) chains_[side][channel].agc = agc;
    }

    SoapySDR::Stream* setupStream(int side, const std::string& format, const std::vector<size_t>& channels,
                                  const Kwargs&) override {
        if (fault_ == "stream") throw std::runtime_error("the stand-in's stream is taken");
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("the stand-in has only CF32");
        return reinterpret_cast<SoapySDR::Stream*>(new Stream{side, channels.size()});
    }

    void closeStream(SoapySDR::Stream* handle) override { delete &stream(handle); }

    size_t getStreamMTU(SoapySDR::Stream*) const override { return PACKET_ROWS; }

    int activateStream(SoapySDR::Stream* handle, int, long long, size_t) override {
        if (stream(handle).direction == SOAPY_SDR_RX) {
            converters_.start(chains_[SOAPY_SDR_RX][0].rate, path_);
            return 0;
        }
        for (size_t channel = 0; channel < stream(handle).channels; channel++) {
            const Chain& chain = chains_[SOAPY_SDR_TX][channel];
            std::fprintf(stderr, "stand-in: transmitting on %zu at %.0f Hz, %g dB\n", channel, chain.frequency,
                         chain.gain);
        }
        return 0;
    }

    int deactivateStream(SoapySDR::Stream*, int, long long) override { return 0; }

    int writeStream(SoapySDR::Stream* handle, const void* const* buffers, size_t count, int&, long long,
                    long timeout_us) override {
        std::array<Row, PACKET_ROWS> rows{};
        count = std::min(count, PACKET_ROWS);
        for (size_t channel = 0; channel < stream(handle).channels; channel++) {
            const auto* samples = static_cast<const Sample*>(buffers[channel]);
            for (size_t row = 0; row < count; row++) rows[row][channel] = samples[row];
        }
        const bool queued = converters_.transmit(rows.data(), count, std::chrono::microseconds(timeout_us));
        return queued ? static_cast<int>(count) : SOAPY_SDR_TIMEOUT;
    }

    int readStream(SoapySDR::Stream* handle, void* const* buffers, size_t count, int&, long long&,
                   long timeout_us) override {
        std::array<Row, PACKET_ROWS> rows;
        count = std::min(count, PACKET_ROWS);
        if (!converters_.receive(rows.data(), count, std::chrono::microseconds(timeout_us))) {
            return SOAPY_SDR_TIMEOUT;
        }
        for (size_t channel = 0; channel < stream(handle).channels; channel++) {
            auto* samples = static_cast<Sample*>(buffers[channel]);
            for (size_t row = 0; row < count; row++) samples[row] = rows[row][channel];
        }
        return static_cast<int>(count);
    }

private:
    static Stream& stream(SoapySDR::Stream* handle) { return *reinterpret_cast<Stream*>(handle); }

    bool obeys(const char* setting, size_t channel) const {
        return fault_ != setting || channel != CHANNELS - 1;
    }

    std::string fault_;
    Path path_;
    // By direction, then by channel.
    Chain chains_[2][CHANNELS];
    Converters converters_;
};

SoapySDR::KwargsList find(const Kwargs& arguments) {
    const auto driver = arguments.find("driver");
    if (driver == arguments.end() || driver->second != "standin") return {};
    return {arguments};
}

SoapySDR::Device* make(const Kwargs& arguments) { return new StandIn(arguments); }

const SoapySDR::Registry registration("standin", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
