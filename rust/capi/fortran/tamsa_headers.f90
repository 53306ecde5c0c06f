! Traces and their headers in memory. Programs get these types from the module tamsa.
module tamsa_headers
  use tamsa_c
  implicit none
  private
  public :: SuHeader, SuTrace, bytes_of, put_bytes

  type :: SuHeader
    type(header_bytes), private :: stored = header_bytes()
  contains
    procedure :: key
    generic :: get => get_int32, get_int64, get_real32, get_real64
    generic :: set => set_int32, set_int64, set_real32, set_real64
    procedure, private :: get_int32
    procedure, private :: get_int64
    procedure, private :: get_real32
    procedure, private :: get_real64
    procedure, private :: set_int32
    procedure, private :: set_int64
    procedure, private :: set_real32
    procedure, private :: set_real64
  end type

  type, extends(SuHeader) :: SuTrace
    real(c_float), allocatable :: samples(:)
  end type

contains

  type(header_bytes) function bytes_of(header)
    class(SuHeader), intent(in) :: header

    bytes_of = header%stored
  end function

  subroutine put_bytes(header, bytes)
    class(SuHeader), intent(inout) :: header
    type(header_bytes), intent(in) :: bytes

    header%stored = bytes
  end subroutine

  ! The value of an integer key, for use in expressions.
  integer(c_int32_t) function key(self, name)
    class(SuHeader), intent(in) :: self
    character(*), intent(in) :: name

    call self%get(name, key)
  end function

  subroutine get_real64(self, name, value, stat, errmsg)
    class(SuHeader), intent(in) :: self
    character(*), intent(in) :: name
    real(c_double), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    value = 0
    call settle(tamsa_header_get(self%stored, trim(name) // c_null_char, value), stat, errmsg)
  end subroutine

  subroutine get_real32(self, name, value, stat, errmsg)
    class(SuHeader), intent(in) :: self
    character(*), intent(in) :: name
    real(c_float), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double) :: exact

    call self%get(name, exact, stat, errmsg)
    value = real(exact, c_float)
  end subroutine

  subroutine get_int32(self, name, value, stat, errmsg)
    class(SuHeader), intent(in) :: self
    character(*), intent(in) :: name
    integer(c_int32_t), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), parameter :: limit = 2.0_c_double**31
    real(c_double) :: exact

    call self%get(name, exact, stat, errmsg)
    value = 0
    if (exact >= -limit .and. exact < limit .and. abs(exact - aint(exact)) <= 0) then
      value = int(exact, c_int32_t)
    else
      call settle(su_input_error, stat, errmsg, &
        trim(name) // " is no 32-bit whole number. Get it into a real variable.")
    end if
  end subroutine

  subroutine get_int64(self, name, value, stat, errmsg)
    class(SuHeader), intent(in) :: self
    character(*), intent(in) :: name
    integer(c_int64_t), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int32_t) :: short

    call self%get(name, short, stat, errmsg)
    value = short
  end subroutine

  subroutine set_real64(self, name, value, stat, errmsg)
    class(SuHeader), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call settle(tamsa_header_set(self%stored, trim(name) // c_null_char, value), stat, errmsg)
  end subroutine

  subroutine set_real32(self, name, value, stat, errmsg)
    class(SuHeader), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_float), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call self%set(name, real(value, c_double), stat, errmsg)
  end subroutine

  subroutine set_int32(self, name, value, stat, errmsg)
    class(SuHeader), intent(inout) :: self
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call self%set(name, real(value, c_double), stat, errmsg)
  end subroutine

  subroutine set_int64(self, name, value, stat, errmsg)
    class(SuHeader), intent(inout) :: self
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call self%set(name, real(value, c_double), stat, errmsg)
  end subroutine

end module
