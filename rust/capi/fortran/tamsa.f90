! Reading Seismic Unix (SU) and SEG-Y files, and writing SU, from Fortran 2003.
!
! Traces count from 1. As with Fortran's own statements, a failure ends the program with a message
! unless the call has stat=, which then gets one of the statuses below, and errmsg= the message.
module tamsa
  use tamsa_c
  use tamsa_headers
  implicit none
  private
  public :: SuFile, SuTrace, SuHeader, su_input, su_output
  public :: su_ok, su_end, su_input_error, su_format_error, su_io_error, su_internal_error

  type :: SuFile
    private
    type(c_ptr) :: handle = c_null_ptr
    integer(c_int64_t) :: latest = 0  ! the trace that was read last
  contains
    procedure :: next
    procedure :: ntr
    procedure :: ns
    procedure :: xdr
    generic :: read => read_int32, read_int64
    procedure :: write => write_trace
    procedure :: close => close_file
    procedure :: discard
    procedure, private :: read_int32
    procedure, private :: read_int64
  end type

contains

  ! Opens a file for reading, or standard input. Without xdr the byte order is detected.
  type(SuFile) function su_input(path, xdr, salvage, stat, errmsg) result(file)
    character(*), intent(in), optional :: path
    logical, intent(in), optional :: xdr, salvage
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: flags

    flags = order_flag(xdr)
    if (present(salvage)) flags = flags + merge(flag_salvage, 0_c_int, salvage)
    call start(file, tamsa_traces_open, path, flags, stat, errmsg)
    call show_warnings(file%handle)
  end function

  ! Starts an SU file, or writes to standard output. It is XDR unless xdr is false.
  type(SuFile) function su_output(path, xdr, stat, errmsg) result(file)
    character(*), intent(in), optional :: path
    logical, intent(in), optional :: xdr
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call start(file, tamsa_traces_create, path, order_flag(xdr), stat, errmsg)
  end function

  integer(c_int) function order_flag(xdr)
    logical, intent(in), optional :: xdr

    order_flag = 0
    if (present(xdr)) order_flag = merge(flag_xdr, flag_native, xdr)
  end function

  subroutine start(file, how, path, flags, stat, errmsg)
    type(SuFile), intent(out) :: file
    procedure(starting) :: how
    character(*), intent(in), optional :: path
    integer(c_int), intent(in) :: flags
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    if (present(path)) then
      call settle(how(trim(path) // c_null_char, flags, file%handle), stat, errmsg)
    else
      call settle(how("-" // c_null_char, flags, file%handle), stat, errmsg)
    end if
  end subroutine

  ! Reads the trace, or only the header, after the one read last. False at the end or on an error.
  logical function next(self, item, stat, errmsg)
    class(SuFile), intent(inout) :: self
    class(SuHeader), intent(inout) :: item
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: status

    status = fetch(self, item, self%latest + 1)
    next = status == su_ok
    if (status /= su_end .or. present(stat)) call settle(status, stat, errmsg)
  end function

  ! Reads the trace, or only the header, that has this number.
  subroutine read_int64(self, item, number, stat, errmsg)
    class(SuFile), intent(inout) :: self
    class(SuHeader), intent(inout) :: item
    integer(c_int64_t), intent(in) :: number
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t) :: total
    integer(c_int) :: status

    if (number < 1) then
      call settle(su_input_error, stat, errmsg, "Traces are numbered from 1.")
      return
    end if
    ! Counting is what gives a pipe random access.
    total = 0
    status = tamsa_traces_count(self%handle, total)
    if (status == su_ok) status = fetch(self, item, number)
    call settle(status, stat, errmsg)
  end subroutine

  subroutine read_int32(self, item, number, stat, errmsg)
    class(SuFile), intent(inout) :: self
    class(SuHeader), intent(inout) :: item
    integer(c_int32_t), intent(in) :: number
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call self%read(item, int(number, c_int64_t), stat, errmsg)
  end subroutine

  integer(c_int) function fetch(file, item, number) result(status)
    class(SuFile), intent(inout) :: file
    class(SuHeader), intent(inout) :: item
    integer(c_int64_t), intent(in) :: number
    type(header_bytes) :: bytes
    integer(c_int64_t) :: length

    length = 0
    select type (item)
    class is (SuTrace)
      call fill(item%samples)
    class default
      status = tamsa_traces_read(file%handle, number - 1, bytes, c_null_ptr, 0_c_int64_t, length)
    end select
    call show_warnings(file%handle)
    if (status /= su_ok) return
    call put_bytes(item, bytes)
    file%latest = number

  contains

    ! Reads into the samples, and first gives them the trace's length if they lack it.
    subroutine fill(samples)
      real(c_float), allocatable, target, intent(inout) :: samples(:)
      integer(c_int64_t) :: room

      status = tamsa_traces_length(file%handle, number - 1, length)
      if (status /= su_ok) return
      do
        room = length
        if (allocated(samples)) then
          if (size(samples, kind=c_int64_t) /= room .or. lbound(samples, 1) /= 1) deallocate (samples)
        end if
        if (.not. allocated(samples)) allocate (samples(room))
        status = tamsa_traces_read(file%handle, number - 1, bytes, c_loc(samples), room, length)
        ! Where lengths vary, reading may be the first to show it.
        if (length == room) exit
        if (status == su_ok) then
          samples = samples(:length)
          exit
        end if
      end do
    end subroutine

  end function

  ! Adds a trace. Its ns in the file is the size of its samples.
  subroutine write_trace(self, trace, stat, errmsg)
    class(SuFile), intent(in) :: self
    class(SuTrace), intent(in) :: trace
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    if (allocated(trace%samples)) then
      call settle(tamsa_traces_write(self%handle, bytes_of(trace), trace%samples, &
        size(trace%samples, kind=c_int64_t)), stat, errmsg)
    else
      call settle(su_input_error, stat, errmsg, "The trace to write has no samples.")
    end if
  end subroutine

  ! The number of traces in the file, or written so far.
  integer(c_int64_t) function ntr(self, stat, errmsg)
    class(SuFile), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    ntr = 0
    call settle(tamsa_traces_count(self%handle, ntr), stat, errmsg)
    call show_warnings(self%handle)
  end function

  ! The number of samples in the first trace, or 0 if there is none.
  integer function ns(self, stat, errmsg)
    class(SuFile), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t) :: length
    integer(c_int) :: status

    length = 0
    status = tamsa_traces_length(self%handle, 0_c_int64_t, length)
    call settle(merge(su_ok, status, status == su_end), stat, errmsg)
    ns = int(min(length, int(huge(ns), c_int64_t)))
  end function

  ! Whether the file is big-endian.
  logical function xdr(self, stat, errmsg)
    class(SuFile), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: order

    order = 0
    call settle(tamsa_traces_byteorder(self%handle, order), stat, errmsg)
    xdr = order == flag_xdr
  end function

  ! Closes the file. One that was written takes the place of any earlier one.
  subroutine close_file(self, stat, errmsg)
    class(SuFile), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call settle(tamsa_traces_close(self%handle), stat, errmsg)
    self%handle = c_null_ptr
  end subroutine

  ! Closes the file. One that was written is removed, and any earlier one stays.
  subroutine discard(self, stat, errmsg)
    class(SuFile), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call settle(tamsa_traces_discard(self%handle), stat, errmsg)
    self%handle = c_null_ptr
  end subroutine

end module
