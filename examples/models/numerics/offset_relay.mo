model OffsetRelay "A relay whose relation has lost six digits to an offset"
  Real x, T = x + 293.15;
  Boolean on = T < 293.1501;
  Integer starts;
equation
  der(x) = if on then 1e-3 else -1e-3;
  when on then
    starts = pre(starts) + 1;
  end when;
end OffsetRelay;
