within Kit;
model HeatedRoom "A controller and a room that share nothing but a bus"
  model Room
    Bus bus;
    Body air(material = Material(density = 2, specificHeat = 0.5));
    Wall wall;
    Heater heater(hasInput = true);
    Thermometer thermometer;
  equation
    connect(air.port, wall.a);
    connect(heater.port, air.port);
    connect(thermometer.port, air.port);
    connect(thermometer.y, bus.temperature);
    connect(bus.power, heater.u);
  end Room;

  model Controller
    Bus bus;
    Proportional law(k = 3, target = 320);
  equation
    connect(bus.temperature, law.u);
    connect(law.y, bus.power);
  end Controller;

  inner Surroundings surroundings(T = 280);
  Room room;
  Controller controller;
equation
  connect(room.bus, controller.bus);
  annotation(experiment(StopTime = 0.5));
end HeatedRoom;
