<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="simolab comparison" tests="3" failures="0" errors="0">
    <testsuite name="simolab comparison" tests="3" disabled="1" errors="0" failures="0">
        <testcase name="sser" classname="s">
            <system-out>&lt; 5.60e-2 before, &lt; 5.60e-2 now: no significant rise (p = 1.00e0)</system-out>
        </testcase>
        <testcase name="frame_loss" classname="s">
            <system-out>&lt; 8.42e-1 before, &lt; 8.42e-1 now: no significant rise (p = 1.00e0)</system-out>
        </testcase>
        <testcase name="latency.p50" classname="s">
            <skipped message="inconclusive: this percentile needs 20 frames in each run"/>
            <system-out>this percentile needs 20 frames in each run</system-out>
        </testcase>
    </testsuite>
</testsuites>
