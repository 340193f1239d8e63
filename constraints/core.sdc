# SDC timing constraints for a plh core built on its own, as in Quartus with virtual pins.
# Inside a design, the clock that drives aclk is enough: there is no false or multicycle path.
set period_ns 8.000
create_clock -name aclk -period $period_ns [get_ports aclk]

# Leave a quarter of the period to the logic outside each port.
set outside_ns [expr {$period_ns / 4}]
set_input_delay -clock aclk $outside_ns [remove_from_collection [all_inputs] [get_ports aclk]]
set_output_delay -clock aclk $outside_ns [all_outputs]
