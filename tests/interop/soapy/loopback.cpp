// A simulated SDR for SoapySDR: `driver=loopback`. Its arguments choose its faults.
//
// It hears a ramp that tells the device's time, sample k being (k % 65536, k / 65536 + 1000 *
// channel) / 131072, or with `cable=1` its own transmitter. What it transmits is kept at its
// place in time, and is saved to `air=PATH` with a log in PATH.log.
//
// Its clock is the number of samples read, so that a busy host changes nothing. With `paced=1`
// the clock is the host's, and samples come at their rate.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>
#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <mutex>
#include <thread>

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using SoapySDR::Kwargs;

// Far from zero, where a double no longer holds every nanosecond.
constexpr long long EPOCH_NS = 1700000000000000123LL;

class Loopback : public SoapySDR::Device {
    struct Channel {
        double carrier = 0, gain = 30, bandwidth = 0;
        bool automatic = true;
        std::string antenna = "A";
    };
    Kwargs args;
    Channel channels[2][2];
    std::vector<size_t> streams[2];
    std::vector<Sample> air[2];
    std::vector<int> reports;
    std::ofstream log;
    mutable std::mutex mutex;
    Clock::time_point started = Clock::now();
    double rate = 1e6;
    long long received = 0, sent = 0, reads = 0, writes = 0;
    bool active[2] = {false, false}, inBurst = false;

    long long option(const std::string &key, long long otherwise = 0) const {
        return args.count(key) ? std::stoll(args.at(key)) : otherwise;
    }
    // Each fault strikes once, at the first transfer from its sample on.
    bool strikes(const std::string &key, long long position) {
        return args.count(key) && position >= option(key) && args.erase(key);
    }
    long long now() const {
        if (!option("paced")) return received;
        return std::chrono::duration<double>(Clock::now() - started).count() * rate;
    }
    static int timeOut(std::unique_lock<std::mutex> &lock, long timeoutUs) {
        lock.unlock();
        std::this_thread::sleep_for(std::chrono::microseconds(std::min(timeoutUs, 1000L)));
        return SOAPY_SDR_TIMEOUT;
    }
    Sample heard(size_t channel, long long k) const {
        if (option("cable")) return size_t(k) < air[channel].size() ? air[channel][k] : 0;
        if (k >= option("loud_at", -1) && k < option("loud_at", -1) + option("loud")) return 1;
        return Sample(k % 65536, k / 65536 + 1000 * channel) / 131072.f;
    }

public:
    Loopback(const Kwargs &given) : args(given) {
        if (args.count("air")) log.open(args["air"] + ".log", std::ios::app);
        log << "open" << std::endl;
    }
    ~Loopback() {
        for (int n = 0; n < 2 && args.count("air"); n++)
            std::ofstream(args["air"] + "." + std::to_string(n), std::ios::binary)
                .write((const char *)air[n].data(), air[n].size() * sizeof(Sample));
        log << "close" << std::endl;
    }

    size_t getNumChannels(int way) const { return way == SOAPY_SDR_TX ? option("tx", 2) : 2; }
    bool getFullDuplex(int, size_t) const { return option("duplex", 1); }
    std::vector<std::string> listAntennas(int, size_t) const { return {"A", "TX/RX"}; }
    void setAntenna(int way, size_t n, const std::string &name) { channels[way][n].antenna = name; }
    std::string getAntenna(int way, size_t n) const { return channels[way][n].antenna; }
    bool hasGainMode(int way, size_t) const { return way == SOAPY_SDR_RX; }
    void setGainMode(int way, size_t n, bool automatic) { channels[way][n].automatic = automatic; }
    SoapySDR::Range getGainRange(int, size_t) const { return {-10, 60}; }
    void setGain(int way, size_t n, double gain) {
        if (way == SOAPY_SDR_TX || !channels[way][n].automatic)
            channels[way][n].gain = std::round(gain);
    }
    double getGain(int way, size_t n) const { return channels[way][n].gain; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const { return {{1e6, 6e9}}; }
    void setFrequency(int way, size_t n, double carrier, const Kwargs &) {
        channels[way][n].carrier = 1000 * std::round(carrier / 1000);
    }
    double getFrequency(int way, size_t n) const { return channels[way][n].carrier; }
    void setBandwidth(int way, size_t n, double width) { channels[way][n].bandwidth = width; }
    double getBandwidth(int way, size_t n) const { return channels[way][n].bandwidth; }
    // One clock serves both directions.
    void setSampleRate(int, size_t, double asked) {
        if (asked > 61.44e6) throw std::runtime_error("too fast for the converter");
        rate = 1000 * std::round(asked / 1000);
    }
    double getSampleRate(int, size_t) const { return rate; }
    bool hasHardwareTime(const std::string &) const { return option("dated", 1); }
    long long getHardwareTime(const std::string &) const {
        std::lock_guard<std::mutex> lock(mutex);
        return EPOCH_NS + SoapySDR::ticksToTimeNs(now(), rate);
    }

    SoapySDR::Stream *setupStream(
        int way, const std::string &format, const std::vector<size_t> &numbers, const Kwargs &) {
        if (format != "CF32" || option("no_stream")) throw std::runtime_error("no such stream");
        streams[way] = numbers;
        return (SoapySDR::Stream *)&active[way];
    }
    int activateStream(SoapySDR::Stream *stream, int, long long, size_t) {
        std::lock_guard<std::mutex> lock(mutex);
        if ((bool *)stream == &active[SOAPY_SDR_RX]) started = Clock::now();
        *(bool *)stream = true;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream *stream, int, long long) { return *(bool *)stream = 0; }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t room, int &flags,
                   long long &timeNs, long timeoutUs) {
        std::unique_lock<std::mutex> lock(mutex);
        if (strikes("unplug_at", received)) return SOAPY_SDR_STREAM_ERROR;
        if (strikes("throw_at", received)) throw std::runtime_error("the cable fell out");
        if (strikes("lose_at", received)) {
            received += option("lose");
            if (option("code", SOAPY_SDR_OVERFLOW)) return option("code", SOAPY_SDR_OVERFLOW);
        }
        if (strikes("reset_at", received)) args["shift"] = "-50000";
        long long count = std::min<long long>(room, 1 + ++reads * 7919 % option("most", 700));
        count = std::min(count, option("length", 1 << 22) - received);
        if (option("paced")) count = std::min(count, now() - received);
        if (!active[SOAPY_SDR_RX] || count <= 0 || (option("paced") && now() - received < 20))
            return timeOut(lock, timeoutUs);
        for (size_t n = 0; n < streams[SOAPY_SDR_RX].size(); n++)
            for (long long k = 0; k < count; k++)
                ((Sample *)buffers[n])[k] = heard(streams[SOAPY_SDR_RX][n], received + k);
        flags = option("dated", 1) ? SOAPY_SDR_HAS_TIME : 0;
        timeNs = EPOCH_NS + SoapySDR::ticksToTimeNs(received + option("shift"), rate);
        received += count;
        return count;
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t offered, int &flags,
                    long long timeNs, long timeoutUs) {
        std::unique_lock<std::mutex> lock(mutex);
        if (!active[SOAPY_SDR_TX] || sent >= option("jam_at", 1 << 22))
            return timeOut(lock, timeoutUs);
        if (++writes % 5 == 0) return SOAPY_SDR_TIMEOUT;
        if (strikes("tx_unplug_at", sent)) return SOAPY_SDR_STREAM_ERROR;
        if (strikes("underflow_at", sent)) reports.push_back(SOAPY_SDR_UNDERFLOW);
        const long long count = std::min<long long>(offered, 1 + writes * 6007 % 900);
        if (flags & SOAPY_SDR_HAS_TIME) {
            const long long due = SoapySDR::timeNsToTicks(timeNs - EPOCH_NS, rate);
            if (inBurst && due != sent) log << "torn" << std::endl;
            sent = due;
            if (due < now() || strikes("late_at", due)) {
                reports.push_back(SOAPY_SDR_TIME_ERROR);
                sent += count;
                return count;
            }
        }
        for (size_t n = 0; n < streams[SOAPY_SDR_TX].size(); n++) {
            auto &line = air[streams[SOAPY_SDR_TX][n]];
            line.resize(std::max<size_t>(line.size(), sent + count));
            std::copy_n((const Sample *)buffers[n], count, line.begin() + sent);
        }
        sent += count;
        inBurst = !(flags & SOAPY_SDR_END_BURST);
        if (!inBurst) log << "end" << std::endl;
        return count;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &, long) {
        std::lock_guard<std::mutex> lock(mutex);
        if (!option("status", 1)) return SOAPY_SDR_NOT_SUPPORTED;
        if (reports.empty()) return SOAPY_SDR_TIMEOUT;
        const int report = reports.back();
        reports.pop_back();
        return report;
    }
};

static SoapySDR::KwargsList find(const Kwargs &args) {
    SoapySDR::KwargsList found;
    for (const std::string serial : {"1", "2"})
        if (!args.count("serial") || args.at("serial") == serial)
            found.push_back({{"serial", serial}, {"label", "Simulated radio " + serial}});
    return found;
}

static SoapySDR::Device *make(const Kwargs &args) { return new Loopback(args); }

static SoapySDR::Registry registration("loopback", &find, &make, SOAPY_SDR_ABI_VERSION);
