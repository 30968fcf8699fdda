# The 24Cxx serial EEPROMs extend this one. docs/reference/eeprom.md says how to use them.
# Facts: Linux's at24 driver, and the data sheets of Microchip's 24LC256 and ST's M24C02.
# Each page is the usual one for its size. Makers differ, so extend the profile if your data sheet has a smaller one.
format: 1
name: 24c02
about: EEPROM of 256 bytes

spaces:
  sensor:
    via: { i2c: { address: 0x50, index_bits: 8, restart: true, increments: true } }
    eeprom: { size: 256, page: 8, write_time: 5ms }
