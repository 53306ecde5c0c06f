! Checks the Fortran module on the files that test_interfaces.py provides.
program checks
  use, intrinsic :: iso_c_binding, only: c_int64_t
  use tamsa
  implicit none
  type(SuFile) :: file, copy, output
  type(SuTrace) :: trace, other
  type(SuHeader) :: header
  character(200) :: message
  integer :: stat, whole, count
  integer(c_int64_t) :: long
  real :: single
  double precision :: double
  logical :: found

  ! Keys
  call check(header%key("cdp") == 0, "a new header is zero")
  call header%set("DT   ", 65535)
  call check(header%key("dt") == 65535, "dt is unsigned")
  call header%set("dt", 65536, stat, message)
  call check(stat == su_input_error .and. index(message, "does not fit") > 0, "dt's range")
  call check(header%key("dt") == 65535, "a refused value changes nothing")
  call header%set("cdp", 2_c_int64_t**32 + 5, stat)
  call check(stat == su_input_error, "no wrapping")
  call header%set("offset", 12.5, stat)
  call check(stat == su_input_error, "no fraction in an integer key")
  call header%set("gx", -2147483647)
  call header%get("gx", long)
  call header%get("gx", double)
  call check(long == -2147483647 .and. nint(double) == -2147483647, "32 bits are exact")
  call header%set("d1", 0.1d0)
  call header%get("d1", single)
  call check(abs(single - 0.1) <= 0, "a real key")
  call header%get("d1", whole, stat)
  call check(stat == su_input_error, "no truncation")

  ! Reading
  file = su_input("missing.su", stat=stat, errmsg=message)
  call check(stat == su_io_error .and. index(message, "missing.su") == 1, "a missing file")
  found = file%next(trace, stat)
  call check(.not. found .and. stat == su_input_error, "a file that is not open")
  file = su_input("shots.su", xdr=.true.)
  call check(file%ntr() == 30, "ntr")
  call check(file%ns() == 700, "ns")
  call file%read(trace, 24)
  found = file%next(header)
  call check(trace%key("fldr") == 20, "random access")
  call check(header%key("fldr") == 21, "next follows the trace read last")
  other = trace
  call file%read(trace, 31, stat)
  call check(stat == su_end .and. all(abs(trace%samples - other%samples) <= 0), "past the end")
  call file%read(trace, 0, stat)
  call check(stat == su_input_error, "before the start")
  call file%write(trace, stat)
  call check(stat == su_input_error, "writing to an input")
  copy = file
  call file%close()
  call file%close()
  call copy%read(trace, 1, stat)
  call check(stat == su_input_error, "a copy of a closed file")

  file = su_input("cut.su", stat=stat)
  call check(stat == su_format_error, "a damaged file")
  file = su_input("cut.su", salvage=.true.)
  call check(file%ntr() == 29, "salvage")

  file = su_input()
  count = 0
  do while (file%next(trace))
    count = count + 1
  end do
  call check(count == 30, "a pipe")
  call check(file%ntr() == 30, "a pipe's count at its end")
  call check(file%ns() == 700, "a pipe's ns at its end")

  file = su_input("ragged.su")
  do while (file%next(trace))
    call check(size(trace%samples) == trace%key("cdp"), "lengths that vary")
    call check(nint(sum(trace%samples)) == trace%key("cdp"), "their samples")
  end do

  ! Writing
  output = su_output("shots.su")
  call output%write(SuTrace_without_samples(), stat)
  call check(stat == su_input_error, "no samples")
  call output%write(other)
  call output%discard()
  output = su_output("unclosed.su")
  call output%write(other)
  call check(output%ntr() == 1, "traces written")
  call check(output%ns() == 700, "their length")

  ! An error within an output list must not deadlock.
  print *, "checked", header%key("nothing")

contains

  type(SuTrace) function SuTrace_without_samples() result(empty)
    call empty%set("tracl", 1)
  end function

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what

    if (holds) return
    print *, "failed: ", what
    stop 9
  end subroutine

end program
