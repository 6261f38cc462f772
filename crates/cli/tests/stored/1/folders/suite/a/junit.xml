<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="simolab budgets" tests="1" failures="0" errors="0">
    <testsuite name="simolab budgets" tests="1" disabled="0" errors="0" failures="0">
        <testcase name="sser" classname="a">
            <system-out>[0, 5.60e-2] is below 9.00e-1</system-out>
        </testcase>
    </testsuite>
</testsuites>
